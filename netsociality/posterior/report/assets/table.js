// The table of the nodes. It is one stop for the Tab key, and the arrow keys move within it.

const PRINTED_ROWS = 100;
const table = byId("nodes"), body = table.tBodies[0];
const collator = new Intl.Collator(undefined, { numeric: true });
const axis = data.hasScores && [Math.min(0, extent("lower")[0]), Math.max(0, extent("upper")[1])];
const sorting = { key: "rank", sign: 1 };

function rangeBar(node) {
  const { side, lower, mean, upper } = state.scores;
  const bar = element("div", { className: `range ${SIDES[side[node]]}`, role: "img", ariaLabel: VERDICTS[side[node]] });
  const marks = { zero: 0, lower: lower[node], mean: mean[node], upper: upper[node] };
  for (const [name, value] of Object.entries(marks)) {
    bar.style.setProperty(`--${name}`, `${(100 * (value - axis[0])) / (axis[1] - axis[0])}%`);
  }
  return bar;
}

/** Each has a value to sort by, and may show something else. `first` is the sign of its first sort. */
function columnsNow() {
  const of = (name) => (node) => state.scores[name][node];
  const rankByMode = (node) => of("rank")(node) + (data.modeOf?.[node] ?? 0) * 2 ** 40;
  const colourings = [...new Set([data.groupings[0], state.colouring])].filter(Boolean);
  return [
    { key: "rank", title: "Rank", value: rankByMode, show: of("rank"), style: "number" },
    { key: "name", title: "Name", value: (node) => data.names[node] },
    data.modeOf && { key: "mode", title: "Kind", value: (node) => data.modeNames[data.modeOf[node]] },
    { key: "ties", title: "Ties", value: of("ties"), style: "number", first: -1 },
    ...(data.hasScores ? [
      { key: "mean", title: "Score", value: of("mean"), style: "number", first: -1, show: (node) => figure(of("mean")(node), "+") },
      { key: "lower", title: "95% range", value: of("lower"), style: "number", first: -1, show: rangeOf },
      { key: "side", title: "Against average", value: of("side"), style: "wide optional", first: -1, show: rangeBar },
    ] : []),
    ...colourings.map((each) => ({ key: each, title: each.name, value: (node) => valueIn(each, node) })),
  ].filter(Boolean);
}

function heading({ key, title, style = "", first = 1 }, place) {
  const button = element("button", {}, isolated(title));
  const cell = element("th", { scope: "col", className: style }, button);
  if (key === sorting.key) cell.ariaSort = sorting.sign > 0 ? "ascending" : "descending";
  button.addEventListener("click", () => {
    Object.assign(sorting, { key, sign: key === sorting.key ? -sorting.sign : first });
    drawTable();
    table.tHead.querySelectorAll("button")[place].focus();
  });
  return cell;
}

function row(node, columns) {
  const cells = columns.map(({ key, value, show = value, style = "" }) => {
    if (key === "name") return element("th", { scope: "row" }, element("button", {}, isolated(value(node))));
    return element("td", { className: style }, show(node) ?? "");
  });
  const made = element("tr", {}, ...cells);
  made.dataset.node = node;
  return made;
}

function drawTable() {
  const columns = columnsNow();
  const { value } = columns.find(({ key }) => key === sorting.key) ?? columns[0];
  const compare = (a, b) => {
    if (a === null || b === null) return (a === null) - (b === null); // gaps come last either way
    return sorting.sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  };
  const nodes = everyNode.filter(matches).sort((a, b) => compare(value(a), value(b)) || byRank(a, b));
  table.tHead.replaceChildren(element("tr", {}, ...columns.map(heading)));
  body.replaceChildren(...nodes.map((node) => row(node, columns)));
  byId("printed-part").hidden = nodes.length <= PRINTED_ROWS;
  markRow();
}

function markRow() {
  const chosen = body.querySelector(`[data-node="${state.selected}"]`);
  for (const each of body.rows) {
    each.ariaCurrent = each === chosen ? "true" : null;
    each.querySelector("button").tabIndex = each === (chosen ?? body.rows[0]) ? 0 : -1;
  }
  // scrollIntoView would move the page too, away from the node that was just clicked.
  const frame = byId("rows"), top = chosen ? chosen.offsetTop - table.tHead.offsetHeight : frame.scrollTop;
  const room = frame.clientHeight - table.tHead.offsetHeight - (chosen?.offsetHeight ?? 0);
  frame.scrollTop = Math.min(top, Math.max(frame.scrollTop, top - room));
}

body.addEventListener("click", ({ target }) => choose(Number(target.closest("tr").dataset.node)));
body.addEventListener("keydown", (event) => {
  const here = event.target.closest("tr");
  const next = {
    ArrowDown: here.nextElementSibling, ArrowUp: here.previousElementSibling,
    Home: body.firstElementChild, End: body.lastElementChild,
  }[event.key];
  if (!next) return;
  event.preventDefault();
  choose(Number(next.dataset.node));
  next.querySelector("button").focus();
});

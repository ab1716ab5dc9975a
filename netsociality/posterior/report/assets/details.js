// The panel about the chosen node.

function link(node) {
  const button = element("button", {}, isolated(data.names[node]));
  button.addEventListener("click", () => {
    choose(node);
    byId("details").querySelector("h3").focus(); // this button is gone by now
  });
  return button;
}

function likelyList(node, end) {
  const title = isDirected ? ["Likely ties to send", "Likely ties to receive"][end] : "Likely ties";
  const chance = (percent) => (percent < 1 ? "under 1%" : percent > 99 ? "over 99%" : `${percent}%`);
  const items = likelyTies(node, end).map(([partner, percent]) => element("li", {}, link(partner), ` (${chance(percent)})`));
  const list = items.length ? element("ol", { className: "likely" }, ...items) : element("p", {}, "None is left.");
  return [element("h4", {}, title), list];
}

function partnerLists(node) {
  const { from, to } = state.slice;
  const [sent, received] = [to.filter((_, k) => from[k] === node), from.filter((_, k) => to[k] === node)];
  const lists = isDirected ? { "Sends to": sent, "Receives from": received } : { "Tied to": [...sent, ...received] };
  return Object.entries(lists).filter(([, partners]) => partners.length).flatMap(([title, partners]) => [
    element("h4", {}, data.part ? `${title}, of those shown` : title),
    element("p", { className: "partners" }, ...partners.sort(byRank).flatMap((x) => [", ", link(x)]).slice(1)),
  ]);
}

function about(node) {
  if (!isPresent(node)) return [element("p", {}, `Absent from this ${data.slicing === "time" ? "snapshot" : "layer"}.`)];
  const { rank, ties, side } = state.scores;
  const lines = [
    data.modeOf && data.modeNames[data.modeOf[node]],
    data.hasScores && `${describeScore(node)}: ${VERDICTS[side[node]]}.`,
    `Rank ${rank[node].toLocaleString("en")}, with ${countOf(ties[node], "tie")}.`,
    ...[...new Set([...data.groupings, state.colouring])].map((each) => each && describeValue(each, node)),
  ];
  const hint = "Dashed in the drawing: pairs that have no tie, with the chance that the model gives them.";
  return [
    ...lines.filter(Boolean).map((line) => element("p", {}, isolated(line))),
    ...state.slice.likely.flatMap((_, end) => likelyList(node, end)),
    ...(state.slice.likely.length ? [element("p", { className: "aside" }, hint)] : []),
    ...partnerLists(node),
  ];
}

function drawDetails() {
  const node = state.selected, panel = byId("details");
  const help = "Choose a node in the drawing or in the table to see its score and its likely ties. "
    + "Drag the drawing to move it. Scroll or pinch to zoom, and more names appear.";
  panel.classList.toggle("chosen", node !== null);
  panel.replaceChildren(
    element("h3", { tabIndex: -1 }, node === null ? "Explore" : isolated(data.names[node])),
    ...(node === null ? [element("p", {}, help)] : about(node)),
  );
}

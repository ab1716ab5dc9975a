// The drawing. Bokeh draws, pans, zooms and shows the tooltips. This fills its tables.

const NAME_HEIGHT = 17, FEW_NODES = 40, USUAL_NAMES = 14, MOST_ARROWS = 1500, FINGER = 14;
const box = byId("network");

// A phone is taller than it is wide, so there the drawing stands on end.
const isUpright = box.clientWidth < 520;
const [xs, ys] = isUpright ? [data.y, data.x] : [data.x, data.y];
const [canvasWidth, canvasHeight] = isUpright ? [...data.canvas].reverse() : data.canvas;
box.style.aspectRatio = `${canvasWidth} / ${canvasHeight}`;

const views = await Bokeh.embed.embed_item(JSON.parse(byId("figure").textContent), box);
const [plotView] = [...views];
const model = (name) => plotView.model.document.get_model_by_name(name);
const [xRange, yRange] = [model("x"), model("y")];
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "14px helvetica" });

const zoom = () => canvasWidth / (xRange.end - xRange.start);
const pixelsPerUnit = () => box.clientWidth / (xRange.end - xRange.start);

/** In pixels. Nodes grow more slowly than the zoom, so that it opens gaps between them. */
function radiusOf(node) {
  const span = highestScore - lowestScore;
  const height = span ? (state.scores.mean[node] - lowestScore) / span : 0.4;
  return Math.max(2, (data.radius * pixelsPerUnit() * (0.45 + 0.55 * height)) / Math.sqrt(zoom()));
}

/** Each column is a function of an item. */
function fill(name, items, columns) {
  const entries = Object.entries(columns).map(([column, of]) => [column, items.map(of)]);
  model(name).data = Object.fromEntries(entries);
}

const AT_NODE = { x: (node) => xs[node], y: (node) => ys[node] };
const ALONG_TIE = {
  x0: ([from]) => xs[from], y0: ([from]) => ys[from], x1: ([, to]) => xs[to], y1: ([, to]) => ys[to],
};

/** As [from, to, width]. */
function tiesNow() {
  const { from, to, weights } = state.slice;
  return from.map((node, k) => [node, to[k], weights ? 0.6 + weights[k] / 2 : 1]);
}

const isOwn = ([from, to]) => from === state.selected || to === state.selected;

/** Those of the chosen node, at either end. */
function likelyPartners() {
  if (state.selected === null) return [];
  return state.slice.likely.flatMap((_, end) => likelyTies(state.selected, end)).map(([partner]) => partner);
}

function drawTies() {
  const ties = tiesNow(), node = state.selected;
  const opacity = Math.min(0.7, Math.max(0.08, 14 / Math.sqrt(ties.length + 1))) / (node === null ? 1 : 2);
  fill("ties", ties, { ...ALONG_TIE, line_width: (tie) => tie[2], line_alpha: () => opacity });
  fill("own ties", ties.filter(isOwn), { ...ALONG_TIE, line_width: (tie) => tie[2] + 0.3 });
  fill("likely ties", likelyPartners().map((partner) => [node, partner]), { ...ALONG_TIE, line_width: () => 2.5 });
}

/** Each is a triangle at the rim of the receiver. A crowded drawing has only the chosen node's. */
function drawArrows() {
  const ties = tiesNow(), size = Math.min(9, Math.max(6, data.radius));
  const angleOf = ([from, to]) => Math.atan2(ys[to] - ys[from], xs[to] - xs[from]);
  const unit = pixelsPerUnit(), radii = everyNode.map(radiusOf);
  const back = ([, to]) => (radii[to] + 0.6 * size) / unit;
  fill("arrows", ties.length > MOST_ARROWS ? ties.filter(isOwn) : ties, {
    x: (tie) => xs[tie[1]] - back(tie) * Math.cos(angleOf(tie)),
    y: (tie) => ys[tie[1]] - back(tie) * Math.sin(angleOf(tie)),
    size: () => size,
    angle: (tie) => angleOf(tie) - Math.PI / 2,
    fill_color: (tie) => (isOwn(tie) ? "black" : "#8c8c8c"),
  });
}

function drawNodes() {
  const looks = looksOfNodes(), shown = everyNode.filter(isPresent);
  fill("nodes", shown, {
    ...AT_NODE,
    size: (node) => 2 * radiusOf(node) * ({ square: 0.88, diamond: 1.3 }[looks[node].shape] ?? 1),
    line_width: (node) => Math.min(1, radiusOf(node) / 6),
    marker: (node) => looks[node].shape,
    fill_color: (node) => looks[node].fill,
    label: (node) => data.names[node],
    score: describeScore,
    detail: (node) => (state.colouring ? describeValue(state.colouring, node) : ""),
  });
  const ringed = shown.filter((node) => node === state.selected || (state.query && matches(node)));
  fill("rings", ringed, {
    ...AT_NODE,
    size: (node) => 2 * radiusOf(node) + 9,
    line_width: (node) => (node === state.selected ? 4 : 1.5),
  });
}

/** The chosen node, those that were searched for, its likely ties, and then the highest. */
function inOrderOfNaming() {
  const ranked = everyNode.filter(isPresent).sort(byRank), node = state.selected;
  const first = [...ranked.filter((x) => x === node), ...(state.query ? ranked.filter(matches) : [])];
  return [...new Set([...first, ...likelyPartners(), ...ranked])];
}

/** Each name goes on the first side of its node where it lies on no other name or named node. */
function drawNames() {
  const unit = pixelsPerUnit(), [width, height] = [box.clientWidth, box.clientHeight];
  const usual = everyNode.length <= FEW_NODES ? FEW_NODES : USUAL_NAMES;
  const most = (isUpright ? usual / 2 : usual) * Math.max(1, zoom());
  const isInside = ({ x, y, w, h }) => x >= w && x <= width - w && y >= h && y <= height - h;
  const touch = (a, b) => Math.abs(a.x - b.x) < a.w + b.w && Math.abs(a.y - b.y) < a.h + b.h;
  const dots = inOrderOfNaming()
    .map((node) => {
      const [x, y] = [(xs[node] - xRange.start) * unit, (yRange.end - ys[node]) * unit];
      const radius = radiusOf(node) + (node === state.selected ? 6 : 0); // with its ring
      return { node, x, y, w: radius, h: radius };
    })
    .filter((dot) => isInside({ ...dot, w: 0, h: 0 }))
    .slice(0, most);
  const placed = [];
  for (const dot of dots) {
    const name = data.names[dot.node], text = name.length > 28 ? `${name.slice(0, 27)}…` : name;
    const w = ruler.measureText(text).width / 2 + 2, h = NAME_HEIGHT / 2;
    const [across, down] = [dot.w + w + 1, dot.h + h + 1];
    const sides = [[0, -down], [0, down], [across, 0], [-across, 0], [w, -down], [-w, -down], [w, down], [-w, down]]
      .map(([dx, dy]) => ({ node: dot.node, text, dx, dy, x: dot.x + dx, y: dot.y + dy, w, h }))
      .filter((side) => isInside(side) && !placed.some((other) => touch(side, other)));
    const side = sides.find((each) => !dots.some((other) => touch(each, other))) ?? sides[0];
    if (side) placed.push(side);
  }
  fill("names", placed, {
    x: ({ node }) => xs[node], y: ({ node }) => ys[node],
    x_offset: ({ dx }) => dx, y_offset: ({ dy }) => dy, text: ({ text }) => text,
  });
}

/** All that depends on the zoom. */
function drawToScale() {
  drawNodes();
  drawNames();
  if (isDirected) drawArrows();
}

function drawNetwork() {
  drawTies();
  drawToScale();
}

function lookAt(x, y, magnification) {
  const [w, h] = [canvasWidth / magnification / 2, canvasHeight / magnification / 2];
  xRange.setv({ start: x - w, end: x + w });
  yRange.setv({ start: y - h, end: y + h });
  drawToScale();
}

/** By a share of the view's width and height, and a factor of zoom. */
function move(right, up, factor) {
  const centre = ({ start, end }, share) => (start + end) / 2 + share * (end - start);
  lookAt(centre(xRange, right), centre(yRange, up), zoom() * factor);
}

const showAll = () => lookAt(canvasWidth / 2, canvasHeight / 2, 1);

function bringIntoView(node) {
  const holds = ({ start, end }, value) => start < value && value < end;
  if (!(holds(xRange, xs[node]) && holds(yRange, ys[node]))) lookAt(xs[node], ys[node], zoom());
}

const MOVES = {
  ArrowLeft: [-0.15, 0, 1], ArrowRight: [0.15, 0, 1], ArrowUp: [0, 0.15, 1], ArrowDown: [0, -0.15, 1],
  "+": [0, 0, 1.5], "=": [0, 0, 1.5], "-": [0, 0, 1 / 1.5],
};
box.addEventListener("keydown", (event) => {
  if (!(event.key in MOVES) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  move(...MOVES[event.key]);
});
byId("zoom-in").addEventListener("click", () => move(...MOVES["+"]));
byId("zoom-out").addEventListener("click", () => move(...MOVES["-"]));
byId("zoom-reset").addEventListener("click", showAll);
document.addEventListener("network-move", drawToScale);
document.addEventListener("network-tap", ({ detail: { x, y } }) => {
  const gap = (node) => Math.hypot(xs[node] - x, ys[node] - y) * pixelsPerUnit() - radiusOf(node);
  const [nearest] = everyNode.filter((node) => isPresent(node) && gap(node) < FINGER).sort((a, b) => gap(a) - gap(b));
  choose(nearest ?? null);
});
addEventListener("resize", drawToScale);
// A canvas keeps its size on paper, and would run off the edge. A picture of it shrinks to fit.
addEventListener("beforeprint", () => {
  byId("printed-network").src = plotView.export("png").canvas.toDataURL();
});

// What the page's scripts share. Text from the data only ever goes in as a text node.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const everyNode = data.names.map((_, node) => node);
const isDirected = data.roles.length > 0;
const SIDES = { 1: "above", 0: "average", "-1": "below" };
const VERDICTS = { 1: "above average", 0: "may be average", "-1": "below average" };

const state = {
  slice: data.slices[0],
  scores: data.slices[0].scores[0],
  colouring: null, // the scores
  query: "",
  selected: null,
};

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const isolated = (text) => element("bdi", {}, text);
const isPresent = (node) => state.scores.mean[node] !== null;
const byRank = (a, b) => state.scores.rank[a] - state.scores.rank[b] || state.scores.mean[b] - state.scores.mean[a];

function figure(value, plus = "") {
  return (value < 0 ? "−" : plus) + Math.abs(value).toFixed(data.decimals);
}

const rangeOf = (node) => `${figure(state.scores.lower[node])} to ${figure(state.scores.upper[node])}`;
const countOf = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function describeScore(node) {
  if (!data.hasScores) return countOf(state.scores.ties[node], "tie");
  return `Score ${figure(state.scores.mean[node], "+")} (95% range ${rangeOf(node)})`;
}

// A search minds neither letter case nor accents.
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const foldedNames = data.names.map(folded);
const matches = (node) => isPresent(node) && foldedNames[node].includes(state.query);

/** The lowest and the highest of a column, over every role, layer and snapshot. */
function extent(column) {
  const values = data.slices.flatMap((slice) => slice.scores.flatMap((each) => each[column]));
  const known = values.filter((value) => value !== null);
  return [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
}

/** A node's likely ties at one end, as [partner, chance in per cent]. */
function likelyTies(node, end) {
  const flat = state.slice.likely[end][node] ?? [];
  return flat.flatMap((partner, k) => (k % 2 ? [] : [[partner, flat[k + 1]]]));
}

const choose = (node) => document.dispatchEvent(new CustomEvent("choose", { detail: node }));

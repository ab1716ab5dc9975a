// The nodes' colours and shapes, and their key.

const [lowestScore, highestScore] = extent("mean");
const scoreReach = Math.max(-lowestScore, highestScore) || 1;
const OTHERS = "#bdbdbd";
// Few colours stay apart for every reader, so shapes tell further groups apart. Two modes need
// the shapes for themselves.
const MODE_SHAPES = ["circle", "square"];
const GROUP_SHAPES = data.modeOf ? ["circle"] : ["circle", "square", "triangle", "diamond"];
const MOST_GROUPS = data.palette.length * GROUP_SHAPES.length;

function lookOfGroup(number) {
  if (number < 0) return { fill: "white", shape: "circle" };
  if (number >= MOST_GROUPS) return { fill: OTHERS, shape: "circle" };
  const turn = Math.floor(number / data.palette.length);
  return { fill: data.palette[number % data.palette.length], shape: GROUP_SHAPES[turn] };
}

/** For the scores, or an attribute that holds numbers. */
function currentScale() {
  if (state.colouring) {
    const { name, values } = state.colouring;
    const known = values.filter((value) => value !== null);
    return { name, values, shades: data.rising, low: Math.min(...known), high: Math.max(...known) };
  }
  const values = state.scores.mean;
  if (!data.hasScores) return { name: "ties", values, shades: data.rising, low: 0, high: scoreReach };
  if (lowestScore > 0) { // as when only the most sociable are shown
    const shades = data.aroundZero.slice(data.aroundZero.length / 2);
    return { name: "score", values, shades, low: lowestScore, high: highestScore };
  }
  return { name: "score", values, shades: data.aroundZero, low: -scoreReach, high: scoreReach };
}

function looksOfNodes() {
  const { values, shades, low, high } = state.colouring?.levels ? {} : currentScale();
  return everyNode.map((node) => {
    let look = lookOfGroup(state.colouring?.numbers?.[node] ?? -1);
    if (values && values[node] !== null) {
      const height = (values[node] - low) / (high - low || 1);
      look = { fill: shades[Math.round(height * (shades.length - 1))], shape: "circle" };
    }
    return data.modeOf ? { ...look, shape: MODE_SHAPES[data.modeOf[node]] } : look;
  });
}

/** A node's group or value, or null if it has none. */
function valueIn(colouring, node) {
  return (colouring.levels ? colouring.levels[colouring.numbers[node]] : colouring.values[node]) ?? null;
}

function describeValue(colouring, node) {
  const value = String(valueIn(colouring, node) ?? "none");
  return value.startsWith(`${colouring.name} `) ? value : `${colouring.name}: ${value}`;
}

function swatch({ fill, shape }) {
  const made = element("span", { className: `swatch ${shape}` });
  made.style.setProperty("--fill", fill);
  return made;
}

function drawLegend() {
  const entry = (look, name) => element("span", {}, swatch(look), isolated(name));
  const entries = data.modeNames.map((name, k) => entry({ fill: "white", shape: MODE_SHAPES[k] }, name));
  const { levels, numbers, values } = state.colouring ?? {};
  if (levels) {
    entries.push(...levels.slice(0, MOST_GROUPS).map((name, k) => entry(lookOfGroup(k), name)));
    if (levels.length > MOST_GROUPS) entries.push(entry(lookOfGroup(MOST_GROUPS), "smaller ones"));
  } else {
    const { name, shades, low, high } = currentScale();
    const ramp = swatch({ fill: `linear-gradient(to right, ${shades})`, shape: "ramp" });
    const [left, right] = [low, high].map((end) => (state.colouring ? String(end) : figure(end)));
    entries.push(element("span", {}, isolated(`${name}:`), left, ramp, right));
  }
  if (numbers?.includes(-1) || values?.includes(null)) entries.push(entry(lookOfGroup(-1), "none"));
  byId("legend").replaceChildren(...entries);
}

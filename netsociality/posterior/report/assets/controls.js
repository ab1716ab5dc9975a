// The controls above the drawing. Each change reads them all into `state`, and draws again.

const colourings = [null, ...data.groupings, ...data.attributes];
const [search, colourMenu, roleMenu, sliceControl] = ["search", "colour", "role", "slice"].map(byId);

function drawStatus() {
  const where = sliceControl && `${data.slicing === "time" ? "Time" : "Layer"}: ${state.slice.name}.`;
  const role = roleMenu && `Scores and ties for ${roleMenu.value}.`;
  const count = everyNode.filter(matches).length;
  const among = data.part ? " among those shown" : "";
  const found = state.query && `Found ${countOf(count, "name")}${among}.${count ? " Enter chooses the first." : ""}`;
  byId("status").textContent = [where, role, found].filter(Boolean).join(" ");
  if (data.slicing === "time") byId("time").textContent = sliceControl.ariaValueText = state.slice.name;
}

function readControls() {
  state.slice = data.slices[sliceControl?.value ?? 0];
  state.scores = state.slice.scores[roleMenu?.selectedIndex ?? 0];
  state.colouring = colourings[colourMenu.selectedIndex];
  state.query = folded(search.value.trim());
}

function update() {
  readControls();
  for (const draw of [drawStatus, drawNetwork, drawLegend, drawTable, drawDetails]) draw();
}

colourMenu.append(...colourings.map((each) => new Option(each?.name ?? (data.hasScores ? "score" : "ties"))));
colourMenu.selectedIndex = Number(data.opensWithGroups);
if (roleMenu) roleMenu.selectedIndex = data.firstRole;
byId("controls").addEventListener("input", update);

search.addEventListener("keydown", ({ key }) => {
  if (key !== "Enter" || !state.query || !body.rows.length) return;
  const exact = everyNode.find((node) => matches(node) && foldedNames[node] === state.query);
  choose(exact ?? Number(body.rows[0].dataset.node));
});
byId("explorer").addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));

document.addEventListener("choose", ({ detail: node }) => {
  state.selected = node;
  if (node !== null) bringIntoView(node);
  if (node !== null && isPresent(node) && !matches(node)) {
    search.value = ""; // or the table would have no row to mark
    update();
  } else {
    for (const draw of [drawNetwork, markRow, drawDetails]) draw();
  }
});

readControls();
showAll();
update();
byId("explorer").dataset.ready = "";

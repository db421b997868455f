"use strict";
// What is selected, and how each part of the page follows it.

const saved = data.choice?.preference ?? { rule: "", weights: {}, bounds: {} };
const heaviest = Math.max(0, ...Object.values(saved.weights));
const state = {
  rows: data.sections.map((section) => (data.choice?.section_points[section.name] ?? 1) - 1),
  reason: data.choice?.reason ?? "",
  rule: saved.rule === "weights" || menu?.rules[saved.rule] ? saved.rule : "",
  weights: Object.fromEntries(
    [...data.objectives, ...Object.keys(saved.weights)].map((name) => [name, heaviest ? (10 * (saved.weights[name] ?? 0)) / heaviest : 5]),
  ),
  bounds: saved.bounds,
  caveats: menu?.caveats.isStale ? [] : (data.choice?.caveats ?? []),
  view: "2d",
  down: null,
  place: null,
};

const showLineAndPath = () => showLine(state.rows, state.down).then(() => data.paths && showPath(state.rows, state.place));

const selectedPoint = () => menu.rows.findIndex((rows) => rows.every((row, number) => row === state.rows[number]));

function showPlan() {
  showVerdict(state.rows);
  showSchedule(state.rows, state.down);
  const drawn = [showLineAndPath()];
  if (menu) {
    const point = selectedPoint();
    say("reason", point < 0 ? `${state.reason} It is not on the whole line's front.` : `Point ${point + 1}. ${state.reason}`);
    say("one-more", menu.oneMore[point] ?? "");
    showProof(point >= 0 && point < menu.frontSize, state.caveats);
    showControls(state);
    drawn.push(showFront(state));
  }
  return Promise.all(drawn);
}

function chooseAgain(change) {
  Object.assign(state, change);
  const rule = state.rule || menu.defaultRule;
  const found = choose({ ...state, rule });
  const caveats = caveatsOf({ ...state, rule }, found);
  say("unmet", found.rows ? "" : ["No plan is within all these bounds on the saved front, so the last selection stands. Loosen one.", ...caveats].join(" "));
  if (found.rows) {
    const why = menu.rules[rule]?.why ?? "has the best score under these weights";
    const reason = `Of the plans found${Object.keys(state.bounds).length ? " within the bounds" : ""}, this ${why}.`;
    Object.assign(state, { rows: found.rows, rule, reason, caveats, down: null });
  }
  showPlan();
}

// Plotly is still handling the click, and a 3-D plot that is redrawn meanwhile clicks again.
function onClick(id, handle) {
  byId(id).on("plotly_click", ({ points }) => {
    const point = points.find((each) => each.customdata !== undefined);
    if (point) setTimeout(() => handle(point.customdata));
  });
}

function pick(point) {
  const section = byId("scope").selectedIndex - 1;
  const rows = section < 0 ? menu.rows[point] : state.rows.with(section, point);
  if (String(rows) === String(state.rows)) return;
  Object.assign(state, { rows, rule: "", reason: "This plan was picked from the front.", caveats: [], down: null });
  say("unmet", "");
  showPlan();
}

function followPlace() {
  const moveTo = (place) => showPath(state.rows, (state.place = place));
  byId("place").addEventListener("input", () => moveTo(Number(byId("place").value)));
  byId("profile").on("plotly_click", ({ points: [point] }) => {
    if (point.data.meta.role !== "served") return;
    const clicked = shownTrack() ? onTheLine(shownTrack(), point.x) : point.x;
    const x = data.arrays[detailsOf(state.rows)[0].x];
    setTimeout(() => moveTo(x.reduce((best, each, index) => (Math.abs(each - clicked) < Math.abs(x[best] - clicked) ? index : best), 0)));
  });
}

function fail(site) {
  state.down = site === state.down ? null : site;
  showSchedule(state.rows, state.down);
  showLineAndPath();
}

for (const track of [{ name: "Whole line" }, ...data.tracks]) byId("track").add(new Option(track.name));
byId("track").hidden = data.tracks.length === 1;
byId("track").addEventListener("change", () => showLineAndPath());
byId("restore").addEventListener("click", () => fail(state.down));
byId("download").addEventListener("click", () => downloadSchedule(state.rows));
byId("schedule").tBodies[0].addEventListener("click", (event) => fail(event.target.closest("tr").sectionRowIndex));
if (menu) {
  buildControls(state, chooseAgain);
  byId("scope").addEventListener("change", () => {
    const section = data.fronts[byId("scope").selectedIndex].section;
    byId("track").selectedIndex = 1 + data.tracks.findIndex((track) => track.name === section);
    showPlan();
  });
  byId("references").addEventListener("change", () => showFront(state));
  for (const button of byId("views").children) button.addEventListener("click", () => showFront(Object.assign(state, { view: button.value })));
}
showPlan().then(() => {
  if (menu) onClick("front", pick);
  for (const id of ["layout", "profile"]) onClick(id, fail);
  if (data.paths) followPlace();
  document.body.dataset.ready = "true";
});

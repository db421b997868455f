"use strict";
// What is selected, and how each part of the page follows it.

const PICKED = { rule: "", reason: "This plan was picked from the front.", caveats: [], down: null, isChanged: true };

function savedSelection() {
  const saved = data.choice?.preference ?? { rule: "", weights: {}, bounds: {} };
  const heaviest = Math.max(0, ...Object.values(saved.weights));
  const names = [...data.objectives, ...Object.keys(saved.weights)];
  return {
    rows: savedRows,
    reason: data.choice?.reason ?? "",
    rule: saved.rule === "weights" || alternatives?.rules[saved.rule] ? saved.rule : "",
    weights: Object.fromEntries(names.map((name) => [name, heaviest ? (10 * (saved.weights[name] ?? 0)) / heaviest : 5])),
    bounds: saved.bounds,
    caveats: alternatives?.caveats.isStale || saved.rule === "point" ? [] : (data.choice?.caveats ?? []),
    down: null,
    isChanged: false,
  };
}

const state = { ...savedSelection(), pins: [null, null], view: "2d", place: null, zoom: undefined, mapZoom: undefined };

const showLineAndPath = () => showLine(state).then(() => data.paths && showPath(state.rows, state.place));

function showChoice() {
  const point = pointOf(state.rows);
  say("reason", point < 0 ? `${state.reason} It is not on the whole line's front.` : `Point ${point + 1}. ${state.reason}`);
  say("one-more", alternatives.oneMore[point] ?? "");
  showProof(point >= 0 && point < alternatives.frontSize, state.caveats);
  showControls(state);
  showPins(state);
  showCommand(state);
  remember(state);
  return showFront(state);
}

function showPlan() {
  showVerdict(state.rows);
  showSchedule(state.rows, isPrinting ? null : state.down);
  showBill(state.rows);
  showSections(state.rows);
  return Promise.all([showLineAndPath(), alternatives && showChoice()]);
}

function applyRule() {
  const rule = state.rule || alternatives.defaultRule;
  const found = choose({ ...state, rule });
  const caveats = caveatsOf({ ...state, rule }, found);
  say("unmet", found.rows ? "" : ["No plan is within all these bounds on the saved front, so the selection has not changed. Loosen one of the bounds.", ...caveats].join(" "));
  if (!found.rows) return;
  const why = alternatives.rules[rule]?.why ?? "has the best score under these weights";
  const reason = `Of the plans found${Object.keys(state.bounds).length ? " within the bounds" : ""}, this ${why}.`;
  Object.assign(state, { rows: found.rows, rule, reason, caveats, down: null });
}

function chooseAgain(change) {
  Object.assign(state, change, { isChanged: true });
  applyRule();
  showPlan();
}

function select(selection) {
  Object.assign(state, selection);
  say("unmet", "");
  showPlan();
}

function pick(point) {
  const section = byId("scope").selectedIndex - 1;
  const rows = section < 0 ? alternatives.rows[point] : state.rows.with(section, point);
  if (!isSame(rows, state.rows)) select({ ...PICKED, rows });
}

function pin(rank) {
  state.pins = state.pins.with(rank, isSame(state.pins[rank], state.rows) ? null : state.rows);
  showPins(state);
  remember(state);
}

function fail(site) {
  state.down = site === state.down ? null : site;
  showSchedule(state.rows, state.down);
  showLineAndPath();
}

// Plotly is still handling the click, and a 3-D plot that is redrawn meanwhile clicks again.
function onClick(id, handle) {
  byId(id).on("plotly_click", ({ points }) => {
    const point = points.find((each) => each.customdata !== undefined);
    if (point) setTimeout(() => handle(point.customdata));
  });
}

const fromAxis = (x) => (hasMap && shownTrack() ? onTheLine(shownTrack(), x) : x);

// The plots along the line zoom together, and their chainages and labels are worked out again.
function followZoom(id) {
  byId(id).on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => /^[xy]axis2?\.(auto)?range/.test(key))) return;
    const { xaxis, yaxis } = byId(id).layout;
    const isReset = Object.keys(change).some((key) => key.endsWith("autorange"));
    if (id === "layout" && hasMap) state.mapZoom = isReset ? undefined : [[...xaxis.range], [...yaxis.range]];
    else state.zoom = isReset ? undefined : xaxis.range.map(fromAxis);
    setTimeout(showLineAndPath);
  });
}

function followPlace() {
  const moveTo = (place) => showPath(state.rows, (state.place = place));
  byId("place").addEventListener("input", () => moveTo(Number(byId("place").value)));
  byId("profile").on("plotly_click", ({ points: [point] }) => {
    if (point.data.meta.role !== "served") return;
    const [clicked, x] = [fromAxis(point.x), data.arrays[detailsOf(state.rows)[0].x]];
    setTimeout(() => moveTo(x.reduce((best, each, index) => (Math.abs(each - clicked) < Math.abs(x[best] - clicked) ? index : best), 0)));
  });
}

function followScope() {
  const section = data.fronts[byId("scope").selectedIndex].section;
  byId("track").selectedIndex = 1 + data.tracks.findIndex((track) => track.name === section);
  state.zoom = undefined;
}

function restore({ pins, view, scope, references, selection }) {
  Object.assign(state, { pins, view });
  byId("scope").selectedIndex = scope;
  byId("references").checked = references;
  followScope();
  if (!selection) return;
  const weights = Object.fromEntries(Object.entries(state.weights).map(([name, weight]) => [name, selection.weights[name] ?? weight]));
  Object.assign(state, PICKED, selection, { weights });
  if (state.rule) applyRule();
}

function startChoosing() {
  buildControls(state, chooseAgain);
  byId("scope").addEventListener("change", () => {
    followScope();
    showPlan();
  });
  byId("references").addEventListener("change", showChoice);
  byId("point").addEventListener("change", () => pick(byId("point").selectedIndex));
  byId("reset").addEventListener("click", () => select(savedSelection()));
  byId("copy").addEventListener("click", () => {
    getSelection().selectAllChildren(byId("command"));
    navigator.clipboard?.writeText(byId("command").textContent).catch(() => {}); // it stays selected, to be copied by hand
  });
  ["pin-a", "pin-b"].forEach((id, rank) => byId(id).addEventListener("click", () => pin(rank)));
  for (const button of byId("views").children) {
    button.addEventListener("click", () => {
      state.view = button.value;
      showChoice();
    });
  }
  const kept = recalled();
  if (kept) restore(kept);
}

// The address holds the selection, so a link scrolls without changing it.
for (const heading of document.querySelectorAll("section:not(.warning, .print-only) h2")) {
  const link = byId("contents").appendChild(element("a", { href: "#", textContent: heading.textContent }));
  link.addEventListener("click", (event) => {
    event.preventDefault();
    heading.tabIndex = -1;
    heading.focus({ preventScroll: true });
    heading.closest("section").scrollIntoView();
  });
}
byId("track").add(new Option("Whole line"));
for (const track of data.tracks) byId("track").add(Object.assign(new Option(track.name), { disabled: !isPlanned(track) }));
byId("track").hidden = data.tracks.filter(isPlanned).length === 1;
byId("track").addEventListener("change", () => {
  state.zoom = undefined;
  showLineAndPath();
});
byId("down").addEventListener("change", () => fail(byId("down").selectedIndex ? byId("down").selectedIndex - 1 : null));
byId("restore").addEventListener("click", () => fail(state.down));
byId("download").addEventListener("click", () => downloadSchedule(state.rows));
byId("schedule").tBodies[0].addEventListener("click", (event) => fail(event.target.closest("tr").sectionRowIndex));
if (alternatives) startChoosing();

let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(showLineAndPath, 300);
});
onLayoutChange.push(showPlan, () => showSheets(state.rows));
showPlan().then(() => {
  if (alternatives) onClick("front", pick);
  for (const id of Object.keys(data.views)) {
    onClick(id, fail);
    followZoom(id);
  }
  if (data.paths) followPlace();
  document.body.dataset.ready = "true";
});

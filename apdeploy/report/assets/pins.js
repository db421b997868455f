"use strict";
// Two plans side by side: their metrics, and the sites in which they differ.

const PLACE_COLUMNS = ["section", "branch", "position_m", "chainage_m", "lon", "lat", "x", "y"];

// Sites are compared by their place, and then by every other column of the schedule except the site's number.
function sitesOf(rows) {
  const { headings, rows: lines } = scheduleOf(rows);
  const cells = numberedThrough(rows, (details) => details.cells);
  const x = detailsOf(rows).flatMap((details) => details.siteX);
  const isPlace = (heading) => /^(Section|Branch|Chainage|Position|Longitude|Latitude|X |Y |Track)/.test(heading);
  return new Map(
    lines.map((line, index) => {
      const of = (pattern) => line[headings.findIndex((heading) => pattern.test(heading))];
      const fitted = headings.map((heading, column) => [heading, line[column]]).filter(([heading], column) => column && !isPlace(heading));
      const key = JSON.stringify(cells[index].filter((_, column) => PLACE_COLUMNS.includes(data.columns[column])));
      return [key, { site: line[0], x: x[index], track: of(/^(Section|Branch)/) ?? "", place: of(/^Chainage/) ?? `${of(/^Position/)} m`, fitted: Object.fromEntries(fitted) }];
    }),
  );
}

function changesBetween(first, second) {
  const headings = [...new Set([first, second].flatMap((site) => Object.keys(site.fitted)))];
  const changed = headings.filter((heading) => (first.fitted[heading] ?? "") !== (second.fitted[heading] ?? ""));
  return changed.map((heading) => `${heading}: ${first.fitted[heading] || "none"} → ${second.fitted[heading] || "none"}`).join("; ");
}

function showDifferences(plans, names) {
  if (!plans.every((rows) => detailsOf(rows).every(Boolean))) {
    say("comparison-note", "This page does not have the sites of both plans, because the front is large or the time limit was reached.");
    return fillTable("differences", { rows: [] });
  }
  const [first, second] = plans.map(sitesOf);
  const all = [...new Set([...first.keys(), ...second.keys()])].map((key) => {
    const [a, b] = [first.get(key), second.get(key)];
    return { ...(a ?? b), a, b, what: a && b ? changesBetween(a, b) : `only in ${names[a ? 0 : 1]}` };
  });
  const differing = all.filter(({ what }) => what).sort((one, other) => one.x - other.x);
  const count = (has) => differing.filter(has).length;
  const changed = count(({ a, b }) => a && b);
  say(
    "comparison-note",
    `Sites that are the same in both: ${all.length - differing.length}. Only in ${names[0]}: ${count(({ b }) => !b)}. ` +
      `Only in ${names[1]}: ${count(({ a }) => !a)}.${changed ? ` At the same place, but changed: ${changed}.` : ""}`,
  );
  fillTable("differences", {
    headings: [hasMap ? "Branch" : "Section", "Place", ...names.map((name) => `Site in ${name}`), "Difference"],
    rows: differing.map(({ track, place, a, b, what }) => [track, place, a?.site ?? "", b?.site ?? "", what]),
    align: "<<<<<",
  });
}

// With one plan pinned, the other is the selected one.
function showPins({ rows, pins }) {
  ["pin-a", "pin-b"].forEach((id, rank) => byId(id).setAttribute("aria-pressed", isSame(pins[rank], rows)));
  const plans = pins.map((pin) => pin ?? rows);
  byId("comparison").hidden = !pins.some(Boolean) || (isPrinting && isSame(...plans));
  if (byId("comparison").hidden) return;
  const names = pins.map((pin, rank) => (pin ? "AB"[rank] : "the selection"));
  const titles = names.map((name, rank) => capitalised(name) + (pointOf(plans[rank]) < 0 ? "" : ` (point ${pointOf(plans[rank]) + 1})`));
  const values = plans.map((each) => figuresOf(each));
  const metrics = Object.keys(values[0]).filter((name) => name !== "weighted_cost" || data.objectives.includes(name));
  const better = (name) => (shown(name, values[0][name]) === shown(name, values[1][name]) ? "" : names[Number(lossOf(values[1], name) < lossOf(values[0], name))]);
  say("comparison-title", `${capitalised(names[0])} against ${names[1]}`);
  fillTable("compared", {
    headings: ["Metric", ...titles, "Better in"],
    rows: metrics.map((name) => [capitalised(data.quantities[name].words), ...values.map((each) => shown(name, each[name])), better(name)]),
    align: "<>><",
  });
  showDifferences(plans, names);
}

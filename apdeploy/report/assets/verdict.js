"use strict";
// The verdict and the schedule of the selected plan.

function shown(name, value) {
  const { unit, factor } = data.quantities[name];
  const scaled = value * factor;
  if (!Number.isFinite(scaled)) return "unknown";
  if (unit === "%") return `${scaled < 0.001 ? scaled.toExponential(0) : scaled.toFixed(3)}\u00a0%`;
  if (unit === "bit/s/Hz") return `${scaled.toPrecision(4)} ${unit}`;
  return unit ? `${scaled.toFixed(unit === "km" ? 2 : 1)} ${unit}` : scaled.toLocaleString("en", { maximumSignificantDigits: 7 });
}

const say = (id, text) => (byId(id).textContent = text);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const detailsOf = (rows) => data.sections.map((section, number) => section.details[rows[number]]);

function showSaving(rows) {
  const reference = [...data.references].sort((first, second) => second.sections.length - first.sections.length)[0];
  byId("saving-tile").hidden = !reference;
  if (!reference) return;
  const ours = figuresOf(rows, reference.sections);
  const saved = reference.figures.count - ours.count;
  const isPartial = reference.sections.length < data.sections.length;
  const notes = [`${ours.count} against ${reference.figures.count}${isPartial ? " where it has a plan" : ""}`];
  const money = (reference.figures.cost ?? NaN) - ours.cost;
  if (Number.isFinite(money)) notes.push(`cost ${shown("cost", Math.abs(money))} ${money < 0 ? "higher" : "lower"}`);
  say("reference", `Against ${reference.name}`);
  const { worst } = data.roles;
  if (!saved) notes[0] = `${data.quantities[worst].words} ${shown(worst, ours[worst])} against ${shown(worst, reference.figures[worst])}`;
  say("saving", saved ? `${Math.abs(saved)} ${saved > 0 ? "fewer" : "more"}` : "As many sites");
  say("saving-note", notes.join("; "));
}

function showVerdict(rows) {
  const figures = figuresOf(rows);
  const { worst, failure } = data.roles;
  say("count", figures.count);
  say("cost", "cost" in figures ? `cost ${shown("cost", figures.cost)}` : `${data.quantities[data.roles.mean].words} ${shown(data.roles.mean, figures[data.roles.mean])}`);
  say("worst-name", capitalised(data.quantities[worst].words));
  say("worst", shown(worst, figures[worst]));
  say("limit", `${data.limit === null ? "no limit" : `limit ${shown(worst, data.limit)}`}${worst === "uncovered_km" ? "" : `; ${shown(failure, figures[failure])} with a site down`}`);
  byId("worst").className = data.limit !== null && signOf(worst) * figures[worst] > signOf(worst) * data.limit ? "bad" : "";
  showSaving(rows);

  const details = detailsOf(rows);
  const isKnown = details.every((each) => each?.robustness);
  const least = (key) => Math.min(...details.map((each) => each.robustness[key]));
  const shadowing = () => (details[0].robustness.shadowing_db === null ? "" : `or ${least("shadowing_db").toFixed(2)} dB more shadowing, `);
  byId("spare").parentElement.hidden = data.limit === null;
  say("spare", isKnown ? `${least("link_budget_db").toFixed(1)} dB` : details.some((each) => each && !each.feasible) ? "None" : "Not worked out");
  say("shadowing", isKnown ? `${shadowing()}until ${details[0].robustness.first_to_fail} fails` : "");
  say("changes", [...new Set(details.flatMap((each) => each?.changes ?? []))].join(" "));
  say("remarks", details.flatMap((each) => each?.remarks ?? []).join("\n"));
}

// "Proven" stands only beside a plan of the front, and one whose choice has no caveat.
function showProof(isOnTheFront, caveats) {
  const { front, search } = byId("proof-note").dataset;
  const isFrontProven = byId("proof").dataset.proven === "true";
  const isProven = isFrontProven && isOnTheFront && !caveats.length;
  say("proof", isProven ? "✓ Proven" : "Not proven");
  byId("proof").className = isProven ? "good" : "bad";
  say("proof-note", isFrontProven ? `${isProven ? "" : "the search proved only "}${front} (${search})` : search);
  say("caveats", caveats.join("\n"));
}

// Each section numbers its own sites from 1, and the line numbers them through.
function scheduleOf(rows, key) {
  const lines = detailsOf(rows).flatMap((details) => details?.[key] ?? []);
  return data.sections.length > 1 ? lines.map((cells, index) => [index + 1, ...cells.slice(1)]) : lines;
}

function tableRow(tag, cells, example) {
  const row = document.createElement("tr");
  cells.forEach((value, index) => {
    const cell = row.appendChild(document.createElement(tag));
    cell.textContent = typeof value === "number" ? Number(value.toFixed(5)) : Array.isArray(value) ? value.join(" ") : value;
    if (index && typeof example?.[index] === "number") cell.className = "number";
  });
  return row;
}

function showSchedule(rows, down) {
  const lines = scheduleOf(rows, "rows");
  const heading = (name) => name.replace(/_m$/, ", m").replace(/_dbm$/, ", dBm").replace(/_deg$/, ", °").replaceAll("_", " ");
  const [columns = [], ...retired] = detailsOf(rows)[0]?.retired ?? [];
  byId("retired-part").hidden = !retired.length;
  byId("retired").tHead.replaceChildren(tableRow("th", columns.map(heading), retired[0]));
  byId("retired").tBodies[0].replaceChildren(...retired.map((cells) => tableRow("td", cells, cells)));
  byId("schedule").tHead.replaceChildren(tableRow("th", data.columns.map(heading), lines[0]));
  byId("schedule").tBodies[0].replaceChildren(...lines.map((cells) => tableRow("td", cells, cells)));
  byId("schedule").tBodies[0].rows[down ?? -1]?.classList.add("down");
  say("schedule-note", `${lines.length} in all`);
  byId("download").disabled = !detailsOf(rows).every(Boolean);
}

function downloadSchedule(rows) {
  const quoted = (cell) => (/[",\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const text = [data.columns, ...scheduleOf(rows, "cells")].map((cells) => `${cells.map(quoted).join(",")}\n`).join("");
  const link = document.createElement("a");
  // The byte-order mark tells a spreadsheet that this is UTF-8.
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = "plan.csv";
  link.click();
}

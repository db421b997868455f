"use strict";
// The verdict and the link budget of the selected plan.

function shown(name, value) {
  const { unit, factor } = data.quantities[name];
  const scaled = value * factor;
  if (!Number.isFinite(scaled)) return "unknown";
  if (unit === "%") return `${scaled < 0.001 ? "<\u00a00.001" : Number(scaled.toPrecision(scaled < 0.1 ? 2 : 3))}\u00a0%`;
  if (unit === "bit/s/Hz") return `${scaled.toPrecision(4)} ${unit}`;
  return unit ? `${scaled.toFixed(unit === "km" ? 2 : 1)}\u00a0${unit}` : scaled.toLocaleString("en", { maximumFractionDigits: scaled < 1e4 ? 2 : 0 });
}

const say = (id, text) => (byId(id).textContent = text);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const element = (tag, keys = {}) => Object.assign(document.createElement(tag), keys);
const NOT_HELD = "This page does not have the details of this plan, because the front is large or the time limit was reached. To see them, select it with apdeploy choose.";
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
  say("saving", saved ? `${Math.abs(saved)} ${saved > 0 ? "fewer" : "more"}` : "Same count");
  say("saving-note", notes.join("; "));
}

// If the page has no details of a plan, only the search has checked it, and the full check may disagree.
function showOutcome(details) {
  const fails = details.some((each) => each && !each.feasible);
  const isMet = !fails && details.every(Boolean) && data.limit !== null;
  const where = byId("outcome").dataset.scope;
  const other = data.limit === null ? "The scenario sets no limit for this plan to meet." : NOT_HELD;
  say("outcome", fails ? "✗ The plan does not meet its requirements." : isMet ? `✓ The plan meets its requirements${where}.` : other);
  byId("outcome").className = `verdict ${fails ? "bad" : isMet ? "good" : ""}`;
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
  showOutcome(details);
  showBudgets(details);
  const isKnown = details.every((each) => each?.robustness);
  const least = (key) => Math.min(...details.map((each) => each.robustness[key]));
  const shadowing = () => (details[0].robustness.shadowing_db === null ? "" : `or ${least("shadowing_db") >= 10 ? "at least " : ""}${least("shadowing_db").toFixed(2)} dB more shadowing, `);
  byId("spare").parentElement.hidden = data.limit === null;
  say("spare", isKnown ? `${least("link_budget_db").toFixed(1)} dB` : details.some((each) => each && !each.feasible) ? "None" : "Not worked out");
  say("shadowing", isKnown ? `${shadowing()}until ${details[0].robustness.first_to_fail} fails` : "");
  say("changes", [...new Set(details.flatMap((each) => each?.changes ?? []))].join(" "));
  say("remarks", details.flatMap((each) => each?.remarks ?? []).join("\n"));
}

// "Proven" is shown only for a plan that is on the front, and whose choice has no caveat.
function showProof(isOnTheFront, caveats) {
  const { front, search } = byId("proof-note").dataset;
  const isFrontProven = byId("proof").dataset.proven === "true";
  const isProven = isFrontProven && isOnTheFront && !caveats.length;
  say("proof", isProven ? "✓ Proven" : "Not proven");
  byId("proof").className = isProven ? "good" : "bad";
  say("proof-note", isFrontProven ? `${isProven ? "" : "the search proved only "}${front}` : search);
  say("caveats", caveats.join("\n"));
}

// For each case, show the link budget of the section with the least margin. No signal counts as the least.
function showBudgets(details) {
  if (!details.every(Boolean)) return byId("budgets").replaceChildren(element("p", { textContent: NOT_HELD }));
  const marginOf = (budget) => budget.margin ?? -Infinity;
  const worst = details[0].budgets.map((_, rank) => details.map((each) => each.budgets[rank]).reduce((least, each) => (marginOf(each) < marginOf(least) ? each : least)));
  const blocks = worst.map(({ title, place, lines }) => {
    const [block, table] = [element("div"), element("table")];
    for (const [words, value, unit, isResult] of lines) {
      const sign = value > 0 && (!isResult || unit === "dB") && unit !== "dBm" ? "+" : "";
      const row = tableRow("td", [words, `${sign}${value.toFixed(1)}`.replace("-", "\u2212"), unit], "<><");
      row.className = isResult ? `result ${unit === "dB" && value < 0 ? "bad" : ""}` : "";
      (table.tBodies[0] ?? table.createTBody()).append(row);
    }
    block.append(element("h3", { textContent: title }), element("p", { className: "note", textContent: place }), table);
    return block;
  });
  byId("budgets").replaceChildren(...blocks);
}

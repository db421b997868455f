"use strict";
// The front, and the controls that choose from it.

function markSelected(trace, values) {
  if (trace.meta.parallel) {
    trace.x = trace.meta.parallel.map((_, place) => place);
    trace.y = trace.meta.parallel.map(({ name, factor, log, range }) => {
      const value = log ? Math.log10(values[name] * factor) : values[name] * factor;
      return (value - range[0]) / (range[1] - range[0]);
    });
  }
  for (const [key, { name, factor }] of Object.entries(trace.meta.axes ?? {})) trace[key] = [values[name] * factor];
}

const scopeNumber = () => (isPrinting ? 0 : byId("scope").selectedIndex);

function summaryOf(figures) {
  const names = [...new Set(["cost", ...data.objectives])].filter((name) => name !== "count" && name in figures);
  return [counted(figures.count, "site"), ...names.map((name) => `${data.quantities[name].words} ${shown(name, figures[name])}`)].join(", ");
}

// The front's points are also given as a list, so that they can be chosen with the keyboard.
function showPoints(rows) {
  const section = scopeNumber() - 1;
  const all = section < 0 ? points.map((point) => point.figures) : data.sections[section].figures;
  const options = all.map((figures, index) => new Option(`${index + 1}: ${summaryOf(figures)}`));
  byId("point").replaceChildren(...options, Object.assign(new Option(`Another: ${summaryOf(figuresOf(rows))}`), { hidden: true, disabled: true }));
  const selected = section < 0 ? pointOf(rows) : rows[section];
  byId("point").selectedIndex = selected < 0 ? options.length : selected;
  return all.length;
}

function showFront({ rows, view, bounds }) {
  if (isPrinting) view = "2d";
  const scope = data.fronts[scopeNumber()];
  const withReferences = byId("references").checked && scope.withReferences;
  const figure = structuredClone((withReferences || scope.views)[view]);
  byId("references").parentElement.hidden = !scope.withReferences;
  const values = figuresOf(rows, scope.section === null ? undefined : [scope.section]);
  for (const trace of figure.data) {
    if (trace.meta?.role === "selected") markSelected(trace, values);
    if (trace.meta?.role === "front" && scope.section === null) {
      trace.marker.color = trace.customdata.map((point) => (isWithin(points[point].figures, bounds) ? trace.marker.color : "#c9cfd6"));
    }
  }
  figure.layout.uirevision = `${view} ${scopeNumber()} ${Boolean(withReferences)}`;
  for (const button of byId("views").children) button.setAttribute("aria-pressed", button.value === view);
  const size = showPoints(rows);
  const use = isPrinting ? "The ring marks the plan of this report." : `Click one to ${scope.section === null ? "select it" : "take it for this section"}.`;
  const pale = scope.section === null && size > alternatives.frontSize ? " Pale points are not Pareto-optimal. They are shown because a rule selects them." : "";
  say("front-note", size > 1 ? `${size} plans. ${use}${pale}` : "Of the plans found, one is best in every objective, so there is nothing to trade.");
  byId("front").hidden = byId("views").hidden = size === 1 && !withReferences;
  return draw("front", figure);
}

function addSlider(parent, name, most, onInput) {
  const label = byId(parent).appendChild(document.createElement("label"));
  label.appendChild(document.createElement("span")).textContent = data.quantities[name].words;
  const input = Object.assign(label.appendChild(document.createElement("input")), { type: "range", id: `${parent}-${name}`, min: 0, max: most });
  label.appendChild(document.createElement("output"));
  input.setAttribute("aria-label", `${parent === "weights" ? "Weight of" : "Bound on"} ${data.quantities[name].words}`);
  input.addEventListener("input", () => onInput(Number(input.value)));
}

// A bound's slider steps through the values that the line can have, from the best to the worst.
// At the worst value, it sets no bound.
function valuesOf(name) {
  if (!isWorst(name)) return alternatives.figures[name];
  const best = Math.min(...points.map((point) => lossOf(point.figures, name)));
  return data.sections.flatMap((section) => section.figures.filter((figures) => lossOf(figures, name) >= best).map((figures) => figures[name]));
}
const stepsOf = (name) => [...new Set(valuesOf(name).map((value) => Number(value.toPrecision(9))))].sort((a, b) => signOf(name) * (a - b));
const boundable = () => [...new Set(["count", ...data.objectives, ...Object.values(data.roles)])].filter((name) => stepsOf(name).length > 1);

function buildControls(state, chooseAgain) {
  for (const scope of data.fronts) {
    const size = data.sections.find((section) => section.name === scope.section)?.figures.length;
    byId("scope").add(new Option(scope.section === null ? "Whole line" : `${scope.section} (${size})`));
  }
  byId("scope").hidden = data.fronts.length === 1;
  byId("controls").hidden = alternatives.rows.length === 1;
  byId("deciding").hidden = data.sections.every((section) => section.figures.length === 1);
  const words = { "lowest-mean": data.roles.mean, "lowest-max": data.roles.worst };
  for (const rule of [...Object.keys(alternatives.rules), "weights"]) {
    const label = rule in words ? `best ${data.quantities[words[rule]].words}` : rule === "fewest" ? "fewest sites" : rule.replaceAll("-", " ");
    byId("rule").add(new Option(capitalised(label), rule));
  }
  byId("rule").add(Object.assign(new Option("Picked directly", ""), { hidden: true }));
  byId("rule").addEventListener("change", () => chooseAgain({ rule: byId("rule").value }));
  for (const name of Object.keys(state.weights)) {
    addSlider("weights", name, 10, (weight) => chooseAgain({ rule: "weights", weights: { ...state.weights, [name]: weight } }));
  }
  for (const name of boundable()) {
    const steps = stepsOf(name);
    addSlider("bounds", name, steps.length - 1, (step) => {
      const bounds = { ...state.bounds, [name]: steps[step] };
      if (step === steps.length - 1) delete bounds[name];
      chooseAgain({ bounds });
    });
  }
}

function showControls({ rule, weights, bounds }) {
  byId("rule").value = rule;
  for (const [name, weight] of Object.entries(weights)) {
    byId(`weights-${name}`).value = weight;
    byId(`weights-${name}`).nextSibling.textContent = Number(weight.toPrecision(3));
  }
  byId("weights").classList.toggle("idle", rule !== "weights");
  for (const name of boundable()) {
    const input = byId(`bounds-${name}`);
    input.value = stepsOf(name).findLastIndex((step) => !(name in bounds) || signOf(name) * step <= signOf(name) * bounds[name]);
    input.nextSibling.textContent = name in bounds ? `${signOf(name) < 0 ? "≥" : "≤"} ${shown(name, bounds[name])}` : "any";
    input.setAttribute("aria-valuetext", input.nextSibling.textContent);
  }
}

"use strict";
// Choosing a plan for the whole line, as apdeploy.pareto.rules does.
// A candidate is a plan for the line: one row of each section's front, with the plan's metrics.

const alternatives = data.alternatives;
const MOST_MERGED = 2000; // with more partial plans than this, the page would hang
const signOf = (name) => data.quantities[name].sign;
const isWorst = (name) => data.quantities[name].over_sections === "worst";
const lossOf = (figures, name) => signOf(name) * figures[name];
const isAtMost = (value, most) => value <= most + alternatives.tolerance * Math.abs(most);
const isWithin = (figures, bounds) => Object.entries(bounds).every(([name, bound]) => isAtMost(lossOf(figures, name), signOf(name) * bound));

// Return the metrics of the plan that is made of these rows of these sections' fronts.
function figuresOf(rows, names = data.sections.map((section) => section.name)) {
  const parts = data.sections
    .map((section, number) => ({ ...section, values: section.figures[rows[number]] }))
    .filter((section) => names.includes(section.name));
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const merge = {
    sum: (name) => parts.reduce((sum, part) => sum + (part.values[name] ?? NaN), 0),
    mean: (name) => parts.reduce((sum, part) => sum + (part.values[name] * part.length) / length, 0),
    worst: (name) => signOf(name) * Math.max(...parts.map((part) => signOf(name) * part.values[name])),
  };
  return Object.fromEntries(Object.keys(parts[0].values).map((name) => [name, merge[data.quantities[name].over_sections](name)]));
}

const points = (alternatives?.rows ?? []).map((rows, point) => ({
  rows,
  figures: Object.fromEntries(Object.entries(alternatives.figures).map(([name, values]) => [name, values[point]])),
}));

const isSame = (rows, others) => String(rows) === String(others);
const pointOf = (rows) => points.findIndex((point) => isSame(point.rows, rows));

// Keep the best rows by each metric in turn. If the line's metric is the worst of its sections',
// each section need only be as good as the best row of the worst section.
function bestOf(lists, names) {
  for (const name of names) {
    const least = lists.map((list) => Math.min(...list.map((each) => lossOf(each.figures, name))));
    const most = (number) => (isWorst(name) ? Math.max(...least) : least[number]);
    lists = lists.map((list, number) => list.filter((each) => isAtMost(lossOf(each.figures, name), most(number))));
  }
  return lists.map((list) => list[0]);
}

// Return the rows of the plans that no other plan dominates in these metrics, or undefined if there are too many.
function merged(lists, names) {
  const unavoidable = (name) => Math.max(...lists.map((list) => Math.min(...list.map((each) => lossOf(each.figures, name)))));
  let line = [{ rows: [], losses: names.map((name) => (isWorst(name) ? unavoidable(name) : 0)) }];
  for (const [number, list] of lists.entries()) {
    const weights = names.map((name) => (data.quantities[name].over_sections === "mean" ? data.sections[number].length : 1));
    const longer = line.flatMap(({ rows, losses }) =>
      list.map(({ row, figures }) => ({
        rows: [...rows, row],
        losses: names.map((name, at) => (isWorst(name) ? Math.max(losses[at], lossOf(figures, name)) : losses[at] + weights[at] * lossOf(figures, name))),
      })),
    );
    longer.sort((first, second) => first.losses.map((loss, at) => loss - second.losses[at]).find(Boolean) ?? 0);
    line = [];
    for (const plan of longer) {
      if (!line.some((other) => other.losses.every((loss, at) => loss <= plan.losses[at]))) line.push(plan);
      if (line.length > MOST_MERGED) return undefined;
    }
  }
  return line.map((plan) => plan.rows);
}

// Return the plans that are not on the line's front but could be best, after filtering each section's front.
function furtherRows(names, isRanking, bounds) {
  const isPlain = [...names, ...Object.keys(bounds)].every((name) => data.objectives.includes(name));
  if (isPlain || data.sections.length === 1 || (isRanking && !Object.keys(bounds).length)) return [];
  const ownBounds = Object.fromEntries(Object.entries(bounds).filter(([name]) => isWorst(name)));
  const lists = data.sections.map((section) => section.figures.map((figures, row) => ({ row, figures })).filter((each) => isWithin(each.figures, ownBounds)));
  if (lists.some((list) => !list.length)) return [];
  const sums = Object.keys(bounds).filter((name) => !isWorst(name));
  if (isRanking && !sums.length) return [bestOf(lists, names).map((each) => each.row)];
  return merged(lists, [...new Set([...names, ...sums, ...(isRanking ? [] : data.objectives)])]);
}

function scaled(name, figures) {
  const { best, span, least } = alternatives.scales[name];
  const loss = lossOf(figures, name);
  return ((least ? Math.log10(Math.max(loss, least)) : loss) - best) / span;
}

// `rows` is undefined where no plan is within the bounds.
function choose({ rule, weights, bounds }) {
  const ranking = alternatives.rules[rule]?.ranking;
  const weighed = Object.entries(rule === "weights" ? weights : Object.fromEntries(data.objectives.map((name) => [name, 1]))).filter(([, weight]) => weight);
  const names = ranking ?? weighed.map(([name]) => name);
  const further = furtherRows(names, Boolean(ranking), bounds);
  const all = [...points, ...(further ?? []).map((rows) => ({ rows, figures: figuresOf(rows) }))];
  let allowed = all.filter((each) => isWithin(each.figures, bounds));
  const found = { deciding: [...(ranking ? names.slice(0, 1) : names), ...Object.keys(bounds)], isWhole: further !== undefined };
  if (!allowed.length) return found;
  if (!ranking) {
    const total = weighed.reduce((sum, [, weight]) => sum + weight, 0) || 1;
    const scores = allowed.map(({ figures }) => Math.round((1e9 * weighed.reduce((sum, [name, weight]) => sum + weight * scaled(name, figures), 0)) / total));
    const least = Math.min(...scores);
    allowed = allowed.filter((_, rank) => scores[rank] === least);
  }
  return { ...found, rows: bestOf([allowed], ranking ?? alternatives.rules.fewest.ranking)[0].rows };
}

// Why a better plan may exist than the one chosen, even on a proven front.
function caveatsOf({ rule, bounds }, { rows, deciding, isWhole }) {
  const { unsearched, cut } = alternatives.caveats;
  const budget = bounds[data.objectives.includes("cost") ? "cost" : "count"];
  const wantsMore = !rows || !["fewest", "cheapest"].includes(rule);
  return [
    unsearched[[...new Set(deciding)].sort().join()] ?? "",
    cut && wantsMore && !(budget <= cut.at) ? cut.words : "",
    isWhole ? "" : "This line has too many plans for the page to compare them all. Use apdeploy choose with these bounds.",
  ].filter(Boolean);
}

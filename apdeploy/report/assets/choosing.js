"use strict";
// Choosing from the menu as apdeploy.pareto.rules does, from the orders and scales that it worked out.

const menu = data.menu;
const signOf = (name) => data.quantities[name].sign;

function isWithin(point, bounds) {
  return Object.entries(bounds).every(
    ([name, bound]) => signOf(name) * menu.figures[name][point] <= signOf(name) * bound + menu.tolerance * Math.abs(bound),
  );
}

function orderByWeights(weights) {
  const total = Object.values(weights).reduce((sum, weight) => sum + weight, 0) || 1;
  const score = (point) => {
    const sum = Object.entries(weights).reduce((sofar, [name, weight]) => sofar + weight * menu.scaled[name][point], 0);
    return Math.round((sum / total) * 1e9);
  };
  return [...menu.rules.fewest.order].sort((first, second) => score(first) - score(second));
}

// Undefined where no plan is within the bounds.
function choose({ rule, weights, bounds }) {
  const order = rule === "weights" ? orderByWeights(weights) : menu.rules[rule].order;
  return order.find((point) => isWithin(point, bounds));
}

// The figures of the line that takes these rows of these sections.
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

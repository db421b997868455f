"use strict";
// Labels that do not run into each other. One that has no room is left to the hover text and to zooming in.

const SIDES = { "top center": [0, 1], "bottom center": [0, -1], "middle left": [-1, 0], "middle right": [1, 0] };
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%{", "%&#123;").replaceAll("$", "&#36;");

// `scale` is the number of pixels per unit of each axis. The labels of earlier traces are placed first.
function placeLabels(traces, scale, sides, markersCount) {
  const centres = (trace) => trace.x.map((x, index) => (x === null ? null : [x * scale[0], trace.y[index] * scale[1]]));
  const taken = markersCount ? traces.flatMap(centres).filter(Boolean).map((centre) => [...centre, 4, 4]) : [];
  const isFree = ([x, y, w, h]) => taken.every(([tx, ty, tw, th]) => Math.abs(x - tx) >= w + tw || Math.abs(y - ty) >= h + th);
  for (const trace of traces) {
    trace.textposition = centres(trace).map((centre, index) => {
      const lines = (trace.text?.[index] ?? "").split("<br>");
      const [w, h] = [1 + 3.5 * Math.max(...lines.map((line) => line.length)), 6.5 * lines.length];
      const boxOn = (side) => [centre[0] + SIDES[side][0] * (w + 7), centre[1] + SIDES[side][1] * (h + 6), w, h];
      const side = centre && sides.find((each) => isFree(boxOn(each)));
      if (side) taken.push(boxOn(side));
      else if (trace.text) trace.text[index] = "";
      return side ?? sides[0];
    });
    if (trace.text) trace.mode = "markers+text";
  }
}

// The stations at a section's ends are named at their middles, which lie outside it.
function thinNames(axis, [low, high], width, isOfSections) {
  const pixels = (width - MARGINS_PX) / (high - low);
  let names = axis.tickvals.map((x, index) => ({ x, text: axis.ticktext[index] }));
  const inside = names.filter(({ x }) => x >= low && x <= high);
  const ends = isOfSections && !inside.length ? [names.findLast(({ x }) => x < low), names.find(({ x }) => x > high)] : [];
  const inset = ({ text }) => (3.2 * text.length) / pixels;
  names = [ends[0] && { ...ends[0], x: low + inset(ends[0]) }, ...inside, ends[1] && { ...ends[1], x: high - inset(ends[1]) }].filter(Boolean);
  const isLevel = names.every((name, index) => !index || name.x - names[index - 1].x > inset(name) + inset(names[index - 1]));
  axis.tickangle = isLevel && names.length <= 4 ? 0 : axis.tickangle;
  const kept = [];
  for (const name of names) {
    const room = kept.length && (axis.tickangle ? 11 / pixels : inset(name) + inset(kept.at(-1)));
    if (!kept.length || name.x - kept.at(-1).x >= room) kept.push(name);
  }
  Object.assign(axis, { tickvals: kept.map(({ x }) => x), ticktext: kept.map(({ text }) => text) });
}

"use strict";
// The ground between a place on the line and the mast that serves it, with the first Fresnel zone.

async function unpacked(text) {
  if (!text) return null;
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const values = new Int16Array(await new Response(stream).arrayBuffer());
  for (let index = 1; index < values.length; index++) values[index] += values[index - 1];
  return values;
}

const grids = Promise.all([data.paths.ground.heights, data.paths.ground.clutter].map(unpacked));

function heightAt(grid, point) {
  const { corner, cell, columns } = data.paths.ground;
  const last = [columns - 1, grid.length / columns - 1];
  const [east, north] = point.map((value, axis) => Math.min(Math.max((value - corner[axis]) / cell, 0), last[axis] - 1e-6));
  const at = Math.floor(north) * columns + Math.floor(east);
  const along = (index) => grid[index] + (east % 1) * (grid[index + 1] - grid[index]);
  return along(at) + (north % 1) * (along(at + columns) - along(at));
}

// The earth's bulge is added to the ground, so that the line of sight is straight.
function pathTraces([heights, clutter], mast, train, mastHeight, leastClutter) {
  const { trainHeight, wavelength, earthRadius, ground } = data.paths;
  const length = Math.max(1, Math.hypot(train[0] - mast[0], train[1] - mast[1]));
  const steps = Math.max(2, Math.ceil(length / ground.cell));
  const shares = Array.from({ length: steps + 1 }, (_, step) => step / steps);
  const pointAt = (share) => mast.map((value, axis) => value + share * (train[axis] - value));
  const bare = shares.map((share) => heightAt(heights, pointAt(share)) + (length ** 2 * share * (1 - share)) / (2 * earthRadius));
  const tops = shares.map((share, step) => bare[step] + (share % 1 ? Math.max(leastClutter, clutter ? heightAt(clutter, pointAt(share)) : 0) : 0));
  const [start, end] = [bare[0] + mastHeight, bare[steps] + trainHeight];
  const sight = (share) => start + share * (end - start);
  const radius = (share) => Math.sqrt(wavelength * length * share * (1 - share));
  const clearance = Math.min(...shares.slice(1, -1).map((share, step) => (sight(share) - tops[step + 1]) / radius(share)));
  const km = (share) => (share * length) / 1000;
  const around = Array.from({ length: 121 }, (_, step) => (step * Math.PI) / 60).map((angle) => [(1 - Math.cos(angle)) / 2, Math.sign(Math.sin(angle))]);
  const zone = around.map(([share, side]) => sight(share) + side * radius(share));
  const floor = Math.min(...bare, ...zone) - 15;
  const filled = (name, y, fillcolor, color) => ({
    name, x: [0, ...shares.map(km), km(1)], y: [floor, ...y, floor], mode: "lines", fill: "toself", fillcolor, line: { width: 1, color }, hoverinfo: "skip",
  });
  const traces = [
    ...(tops.some((top, step) => top > bare[step]) ? [filled("clutter", tops, "#b9dcc0", "#7fb58a")] : []),
    filled("ground", bare, "#d8d2c6", "#8c8371"),
    { name: "first Fresnel zone", x: around.map(([share]) => km(share)), y: zone, mode: "lines", fill: "toself", fillcolor: "rgba(0, 114, 178, 0.15)", line: { width: 0 }, hoverinfo: "skip" },
    { name: "line of sight", x: [0, km(1)], y: [start, end], mode: "lines", line: { color: "#0072b2", width: 1.5 }, hoverinfo: "skip" },
    { name: "antennas", x: [0, 0, null, km(1), km(1)], y: [bare[0], start, null, bare[steps], end], mode: "lines", line: { color: "#1c2430", width: 3 }, hoverinfo: "skip" },
  ];
  return { traces, length, clearance };
}

// `place` is a value of the profile. With none, it is the place with the least margin.
async function showPath(rows, place) {
  const [details] = detailsOf(rows);
  byId("path-section").hidden = !details?.siteMap.length;
  if (byId("path-section").hidden) return;
  const margins = details.values.map((value, index) => (value === null ? Infinity : value - data.arrays[details.limit][index]));
  place ??= margins.reduce((worst, margin, index) => (margin < margins[worst] ? index : worst), 0);
  Object.assign(byId("place"), { max: margins.length - 1, value: place });
  const site = details.runs.findLast(([start]) => start <= place)[1];
  const track = data.tracks[details.breaks.findLastIndex((start) => start <= place)];
  const where = `${written(track, data.arrays[details.x][place])} on ${track.name}`;
  const mast = details.siteMap[site].map((value) => 1000 * value);
  const train = [data.paths.east[place], data.paths.north[place]];
  const { traces, length, clearance } = pathTraces(await grids, mast, train, details.siteHeights[site], data.paths.clutter[place]);
  const sight = clearance < 0 ? "The line of sight is blocked" : clearance < 1 ? `The first Fresnel zone is clear to ${Math.floor(100 * clearance)} % of its radius` : "The first Fresnel zone is clear";
  const level = details.values[place] === null ? "This place is in a tunnel, which repeaters serve." : `The level is ${details.values[place].toFixed(1)} dBm, a margin of ${margins[place].toFixed(1)} dB.`;
  say("path-note", `At ${where}, site ${details.schedule.rows[site][0]} is the strongest, ${(length / 1000).toFixed(1)} km away. ${sight}. ${level}`);
  const [east, north] = train.map((value) => [value / 1000]);
  await draw("path", { data: traces, layout: data.paths.layout });
  return Plotly.restyle("layout", { x: [east], y: [north] }, byId("layout").data.findIndex((trace) => trace.meta.role === "place"));
}

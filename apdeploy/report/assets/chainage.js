"use strict";
// Chainage as the railway writes it. The whole line's axis is in kilometres, and a branch's is in its own unit.

const [MILE, CHAIN] = [1609.344, 20.1168];
const MARGINS_PX = 105;
const MOST_TICKED_TRACKS = 8;
const hasMap = data.mapPoints.length > 0;
const unitOf = (track) => (track.mileage.is_in_miles ? MILE : 1000);
const ownChainage = (track, x) => (track.mileage.start_m + track.mileage.scale * (1000 * x - track.offset_m)) / unitOf(track);
const onTheLine = (track, own) => ((own * unitOf(track) - track.mileage.start_m) / track.mileage.scale + track.offset_m) / 1000;
const extentOf = (track) => [track.start_m, track.end_m].map((end) => (track.offset_m + end) / 1000);

function written(track, x) {
  const [step, perUnit] = track.mileage.is_in_miles ? [CHAIN, 80] : [1, 1000];
  const steps = Math.round((ownChainage(track, x) * unitOf(track)) / step);
  const [sign, whole, rest] = [steps < 0 ? "-" : "", Math.floor(Math.abs(steps) / perUnit), String(Math.abs(steps) % perUnit)];
  return track.mileage.is_in_miles ? `${sign}${whole}m ${rest.padStart(2, "0")}ch` : `${sign}K${whole}+${rest.padStart(3, "0")}`;
}

// Return tick marks at round chainages of a track, between two places on the line's axis, with room for their labels.
function roundPlaces(track, ends, pixelsPerKm) {
  const steps = track.mileage.is_in_miles ? [1, 2, 5, 10, 20, 40].map((chains) => chains / 80) : [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
  const step = [...steps, 1, 2, 5, 10, 20, 50, 100, 200, 500].find((each) => (each * unitOf(track) * pixelsPerKm) / 1000 >= 78) ?? 1000;
  const [low, high] = ends.map((x) => ownChainage(track, x) / step).sort((a, b) => a - b);
  const count = Math.max(0, Math.floor(high + 1e-6) - Math.ceil(low - 1e-6) + 1);
  return Array.from({ length: count }, (_, rank) => onTheLine(track, (Math.ceil(low - 1e-6) + rank) * step)).sort((a, b) => a - b);
}

// `range` is on the line's axis, and `toAxis` takes a place from there to the axis that is drawn.
function writeChainage(axis, range, width, branch, toAxis) {
  const tracks = branch ? [branch] : hasMap ? data.tracks : data.tracks.slice(0, 1);
  axis.range = range.map(toAxis);
  if (tracks.length > MOST_TICKED_TRACKS) return;
  const pixelsPerKm = (width - MARGINS_PX) / (range[1] - range[0]);
  const ticks = [];
  for (const track of tracks) {
    const [low, high] = hasMap ? extentOf(track) : range;
    if (low > range[1] || high < range[0]) continue;
    for (const x of roundPlaces(track, [Math.max(low, range[0]), Math.min(high, range[1])], pixelsPerKm)) {
      while (ticks.length && (x - ticks.at(-1).x) * pixelsPerKm < 66) ticks.pop();
      ticks.push({ x, text: written(track, x) });
    }
  }
  Object.assign(axis, { tickvals: ticks.map(({ x }) => toAxis(x)), ticktext: ticks.map(({ text }) => text), tickangle: 0 });
  axis.title.text &&= tracks.length > 1 ? "chainage of each branch in turn" : "chainage";
}

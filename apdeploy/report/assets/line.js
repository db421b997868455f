"use strict";
// Filling the strip or map, and the profile, with the selected plan.

const TOP = 0.965; // of the profile's second axis, where sites and handovers stand
const tracesOf = (view, role) => view.data.filter((trace) => trace.meta.role === role);

function add(trace, point) {
  for (const [key, value] of Object.entries(point)) (trace[key] ??= []).push(value);
}

function withSiteDown(details, site) {
  const values = [...details.values];
  const [where, changed] = details.down[site] ?? [[], []];
  where.forEach((index, rank) => (values[index] = changed[rank]));
  return values;
}

function addSites(view, details, before, down, placeOf) {
  details.siteNames.forEach((name, site) => {
    const hovertext = `site ${before + site + 1} at ${name}`;
    add(tracesOf(view, details.siteActions?.[site])[0] ?? tracesOf(view, "sites")[0], { ...placeOf(site), hovertext, customdata: before + site });
    if (before + site === down) add(tracesOf(view, "failed")[0], placeOf(site));
  });
}

function addProfile(view, details, before, down) {
  const x = data.arrays[details.x];
  const worse = signOf(data.profileQuantity) < 0 ? Math.min : Math.max;
  const envelope = [...details.values];
  for (const [where, changed] of details.down) where.forEach((index, rank) => (envelope[index] = worse(envelope[index], changed[rank])));
  const lines = { envelope, limit: data.arrays[details.limit] };
  if (details.down[down - before] && down !== null) {
    const where = new Set(details.down[down - before][0]);
    lines.down = withSiteDown(details, down - before).map((value, index) => (where.has(index) ? value : null));
  }
  const breaks = new Set(details.breaks);
  for (const [role, values] of Object.entries(lines)) {
    const [trace] = tracesOf(view, role);
    values.forEach((y, index) => {
      if (breaks.has(index)) add(trace, { x: null, y: null });
      add(trace, { x: x[index], y });
    });
  }
  details.runs.forEach(([start, site], rank) => {
    const trace = tracesOf(view, "served")[((data.isDual ? 0 : before) + site) % 2];
    const first = breaks.has(start) ? start : start - 1;
    const text = `served by site ${before + site + 1}`;
    for (let index = first; index < (details.runs[rank + 1]?.[0] ?? x.length); index++) add(trace, { x: x[index], y: details.values[index], text });
    add(trace, { x: null, y: null, text });
    if (first < start && details.values[start] !== null) add(tracesOf(view, "handovers")[0], { x: x[first], y: TOP });
  });
  addSites(view, details, before, down, (site) => ({ x: details.siteX[site], y: TOP }));
}

function addLayout(view, details, before, down) {
  const placeOf = (site) => {
    const [x, y] = details.siteMap?.[site] ?? [details.siteX[site], -details.lane];
    return { x, y };
  };
  addSites(view, details, before, down, placeOf);
  details.retiredMap?.forEach(([x, y], index) => add(tracesOf(view, "retire")[0], { x, y, hovertext: `retire ${details.retiredNames[index]}` }));
  for (const trace of tracesOf(view, "levels")) {
    const values = withSiteDown(details, down);
    const open = data.mapPoints.map((index) => values[index] !== null);
    for (const key of ["x", "y"]) trace[key] = trace[key].filter((_, rank) => open[rank]);
    trace.marker.color = data.mapPoints.map((index) => values[index]).filter((value) => value !== null);
    // Levels right under a mast would take up the whole scale.
    trace.marker.cmin = Math.floor(data.arrays[details.limit].reduce((least, value) => Math.min(least, value)) - 5);
    trace.marker.cmax = trace.marker.cmin + 45;
  }
}

function addRatios(view, details) {
  const x = data.arrays[details.x];
  const breaks = new Set(details.breaks);
  tracesOf(view, "ratio").forEach((trace, row) => {
    details.ratios[row].forEach((y, index) => {
      if (breaks.has(index)) add(trace, { x: null, y: null });
      add(trace, { x: x[index], y });
    });
  });
  for (const trace of tracesOf(view, "ratio limit")) Object.assign(trace, { x, y: x.map(() => trace.meta.value) });
}

// A branch is drawn by the railway's own chainage, in its unit. The whole line's axis is in kilometres.
const unitOf = (track) => (track.mileage.is_in_miles ? ["miles", 1609.344] : ["km", 1000]);
const ownChainage = (track, x) => (track.mileage.start_m + track.mileage.scale * (1000 * x - track.offset_m)) / unitOf(track)[1];
const onTheLine = (track, own) => ((own * unitOf(track)[1] - track.mileage.start_m) / track.mileage.scale + track.offset_m) / 1000;
const shownTrack = () => data.tracks[byId("track").selectedIndex - 1] ?? (data.mapPoints.length && data.tracks.length === 1 ? data.tracks[0] : undefined);

// The stations at a section's ends are named at their middles, which lie outside it.
function keepNamesInSight(axis, [low, high]) {
  const before = Math.max(...axis.tickvals.filter((x) => x < low));
  const after = Math.min(...axis.tickvals.filter((x) => x > high));
  if (axis.tickvals.some((x) => x >= low && x <= high)) return;
  const inset = 0.012 * (high - low);
  axis.tickvals = axis.tickvals.map((x) => (x === before ? low + inset : x === after ? high - inset : x));
  axis.tickangle = 0;
}

// One section or branch, with its own chainage on the axis.
function narrowTo(view, track) {
  const pad = 0.03 * (track.end_m - track.start_m);
  view.layout.xaxis.range = [(track.start_m - pad) / 1000, (track.end_m + pad) / 1000];
  view.layout.xaxis.title.text = `chainage, ${unitOf(track)[0]}`;
  if (view.layout.xaxis2) keepNamesInSight(view.layout.xaxis2, view.layout.xaxis.range);
  if (!data.mapPoints.length) return;
  Object.assign(view.layout, { shapes: [], annotations: [] });
  const isOn = (x) => x !== null && x * 1000 >= track.offset_m - 0.1 && x * 1000 <= track.offset_m + track.end_m + 0.1;
  for (const trace of view.data) trace.x = trace.x.map((x) => (isOn(x) ? ownChainage(track, x) : null));
  view.layout.xaxis.range = view.layout.xaxis.range.map((x) => ownChainage(track, x + track.offset_m / 1000));
  for (const trace of view.data) trace.hovertemplate &&= trace.hovertemplate.replace(" km", ` ${unitOf(track)[0]}`);
}

function showLine(rows, down) {
  const [layout, profile] = [structuredClone(data.layoutView), structuredClone(data.profileView)];
  const track = shownTrack();
  const carriers = structuredClone(data.carrierView);
  const all = detailsOf(rows).filter(Boolean);
  // Parallel tracks share their chainage, so the profile shows one: that of the site that is down, or of the chosen section.
  const owners = all.flatMap((details) => details.siteX.map(() => details.lane));
  const lane = owners[down ?? -1] ?? track?.lane ?? all[0]?.lane;
  for (const trace of tracesOf(profile, "band")) trace.y = trace.y.map((y, index) => (trace.customdata[index] === (lane ?? 0) ? y : null));
  let before = 0;
  for (const details of all) {
    addLayout(layout, details, before, down);
    if (details.lane === lane) addProfile(profile, details, before, down);
    if (carriers) addRatios(carriers, details);
    before += details.siteX.length;
  }
  if (track && carriers) narrowTo(carriers, track);
  if (track) for (const view of data.mapPoints.length ? [profile] : [profile, layout]) narrowTo(view, track);
  for (const view of [layout, profile]) view.layout.uirevision = byId("track").selectedIndex + 1;
  const isWhole = detailsOf(rows).every(Boolean);
  const hasFailures = detailsOf(rows).every((details) => details?.down.length);
  const hint = !hasFailures ? "The time limit left no room to draw the failures. Run apdeploy report on this folder to add them." : down === null ? "Click a site to see the line with it down." : `Site ${down + 1} is down.`;
  const which = data.lanes.length > 1 ? `The outage is that of the track ${data.lanes[lane]}; choose a section or click a site for another. ` : "";
  say("line-note", isWhole ? which + hint : "The page does not hold this plan in full, as the front is large or time was short. Take it with apdeploy choose to see it.");
  byId("restore").hidden = down === null;
  for (const trace of profile.data) if (trace.y.every((y) => y === null)) trace.showlegend = false;
  return Promise.all([draw("layout", layout), draw("profile", profile), carriers && draw("carriers", carriers)]);
}

"use strict";
// Filling the strip, the map and the profiles with the selected plan.

const TOP = 0.965; // the height on a profile's second axis at which sites and handovers are drawn
const MOST_SHEETS = 120;
const SITE_ROLES = ["sites", "fixed", "keep", "upgrade"];
// The page sets each range itself, so Plotly's record of the first one is no use for going back.
const ZOOMING = { doubleClick: "autosize", showTips: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud", "resetScale2d"] };
const tracesOf = (view, role) => view.data.filter((trace) => trace.meta.role === role);
const widthOf = (id) => (isPrinting ? PAPER_PX : byId(id).clientWidth);
const isPlanned = (track) => hasMap || data.sections.some((section) => section.name === track.name);
const onlyBranch = hasMap && data.tracks.length === 1 ? data.tracks[0] : undefined;
const shownTrack = () => (isPrinting ? undefined : data.tracks[byId("track").selectedIndex - 1]) ?? onlyBranch;

function add(trace, point) {
  for (const [key, value] of Object.entries(point)) (trace[key] ??= []).push(value);
}

function withSiteDown(curve, site) {
  const values = [...curve.values];
  const [where, changed] = curve.down[site] ?? [[], []];
  where.forEach((index, rank) => (values[index] = changed[rank]));
  return values;
}

// Return each section that the page has data for, with the number of sites before it and its sites' labels.
function partsOf(rows) {
  const labels = numberedThrough(rows, (details) => details.schedule.rows).map(([site]) => literal(site));
  let count = 0;
  return detailsOf(rows).flatMap((details, number) => {
    if (!details) return [];
    const before = (count += details.siteX.length) - details.siteX.length;
    return [{ ...details, name: data.sections[number].name, before, labels: labels.slice(before, count) }];
  });
}

function addSites(view, part, down, placeOf, joint) {
  part.siteNames.forEach((name, site) => {
    const [channel, isFixed] = [part.siteChannels[site], part.siteFixed[site]];
    const action = tracesOf(view, part.siteActions?.[site])[0];
    const hovertext = `site ${part.labels[site]} at ${name}${isFixed ? ", fixed" : ""}${channel === null ? "" : `, channel ${channel}`}`;
    const text = part.labels[site] + (action && isFixed ? " (fixed)" : "") + (channel === null ? "" : `${joint}ch ${channel}`);
    add(action ?? tracesOf(view, isFixed ? "fixed" : "sites")[0], { ...placeOf(site), hovertext, text, customdata: part.before + site });
    if (part.before + site === down) add(tracesOf(view, "failed")[0], placeOf(site));
  });
}

function addLine(trace, part, values) {
  const [x, breaks] = [data.arrays[part.x], new Set(part.breaks)];
  values.forEach((y, index) => {
    if (breaks.has(index)) add(trace, { x: null, y: null });
    add(trace, { x: x[index], y });
  });
}

function addProfile(view, part, curve, down) {
  const x = data.arrays[part.x];
  const worse = view.layout.meta.sign < 0 ? Math.min : Math.max;
  const envelope = [...curve.values];
  for (const [where, changed] of curve.down) where.forEach((index, rank) => (envelope[index] = changed[rank] === null ? null : worse(envelope[index], changed[rank])));
  addLine(tracesOf(view, "envelope")[0], part, envelope);
  addLine(tracesOf(view, "limit")[0], part, data.arrays[curve.limit]);
  if (down !== null && curve.down[down - part.before]) {
    const where = new Set(curve.down[down - part.before][0]);
    addLine(tracesOf(view, "down")[0], part, withSiteDown(curve, down - part.before).map((value, index) => (where.has(index) ? value : null)));
  }
  const [served, handovers] = [tracesOf(view, "served"), tracesOf(view, "handovers")[0]];
  curve.runs.forEach(([start, site], rank) => {
    const trace = served[((data.isDual ? 0 : part.before) + site) % 2];
    const first = part.breaks.includes(start) ? start : start - 1;
    const track = data.tracks[hasMap ? part.breaks.findLastIndex((each) => each <= start) : 0];
    const server = part.labels[site] ? `, served by site ${part.labels[site]}` : "";
    for (let index = first; index < (curve.runs[rank + 1]?.[0] ?? x.length); index++) add(trace, { x: x[index], y: curve.values[index], text: written(track, x[index]) + server });
    add(trace, { x: null, y: null, text: "" });
    if (first < start && curve.values[start] !== null) add(handovers, { x: x[first], y: TOP });
  });
  addSites(view, part, down, (site) => ({ x: part.siteX[site], y: TOP }), ", ");
}

function addFaults(view, part, pointsOf) {
  for (const fault of part.faults) {
    const [trace] = tracesOf(view, fault.role);
    for (const [x, y] of [...pointsOf(fault), [null, null]]) add(trace, { x, y, hovertext: `${trace.name}: ${fault.text}` });
  }
}

function addStrip(view, part, down) {
  addSites(view, part, down, (site) => ({ x: part.siteX[site], y: -part.lane }), "<br>");
  addFaults(view, part, (fault) => fault.x.map((x) => [x, -part.lane]));
}

function addRatios(view, part) {
  tracesOf(view, "ratio").forEach((trace, row) => addLine(trace, part, part.ratios[row]));
  for (const trace of tracesOf(view, "ratio limit")) addLine(trace, part, part.values.map(() => trace.meta.value));
}

function mapOf([part], down, zoom) {
  const view = structuredClone(data.views.layout);
  if (!part) return view;
  addSites(view, part, down, (site) => ({ x: part.siteMap[site][0], y: part.siteMap[site][1] }), ", ");
  addFaults(view, part, (fault) => fault.map);
  part.retiredMap?.forEach(([x, y], index) => add(tracesOf(view, "retire")[0], { x, y, hovertext: `retire ${part.retiredNames[index]}` }));
  const [[levels], values] = [tracesOf(view, "levels"), withSiteDown(part, down)];
  const spans = zoom?.map(([low, high]) => high - low) ?? [levels.x, levels.y].map((each) => 1.12 * Math.max(...each, 0.001));
  for (const key of ["x", "y"]) levels[key] = levels[key].filter((_, rank) => values[data.mapPoints[rank]] !== null);
  // Levels right under a mast would take up the whole scale.
  const cmin = Math.floor(data.arrays[part.limit].reduce((least, value) => Math.min(least, value)) - 5);
  Object.assign(levels.marker, { color: data.mapPoints.map((index) => values[index]).filter((value) => value !== null), cmin, cmax: cmin + 45 });
  const pixels = Math.min((widthOf("layout") - 170) / spans[0], (view.layout.height - 85) / spans[1]);
  placeLabels([...SITE_ROLES, "stations"].flatMap((role) => tracesOf(view, role)), [pixels, pixels], Object.keys(SIDES), true);
  if (zoom) [view.layout.xaxis.range, view.layout.yaxis.range] = zoom;
  return { ...view, config: ZOOMING };
}

// One of the views that run along the chainage, for the whole line or for one section or branch.
function viewAlong(name, parts, { track, lane, down = null, zoom, width }) {
  const view = structuredClone(data.views[name]);
  const isStrip = name === "strip" || name === "layout";
  for (const trace of isStrip ? [] : view.data) if (trace.meta.lanes) trace.y = trace.y.map((y, index) => (trace.meta.lanes[index] === lane ? y : null));
  for (const part of parts) {
    if (isStrip) addStrip(view, part, down);
    else if (name === "carriers") addRatios(view, part);
    else if (name !== "errors" && part.lane === lane && (hasMap || !track || part.name === track.name)) addProfile(view, part, name === "level" ? part.level : part, down);
  }
  const isPartial = !hasMap && data.sections.length < data.tracks.length;
  const ends = (track ? [track] : isPartial ? data.tracks.filter(isPlanned) : []).flatMap(extentOf);
  const [low, high] = ends.length ? [Math.min(...ends), Math.max(...ends)] : view.layout.xaxis.range;
  const range = zoom ?? (ends.length ? [low - 0.03 * (high - low), high + 0.03 * (high - low)] : [low, high]);
  for (const trace of tracesOf(view, "design")) trace.x = [low, high];
  const sites = SITE_ROLES.flatMap((role) => tracesOf(view, role));
  const branch = hasMap ? track : undefined;
  const toAxis = (x) => (branch ? ownChainage(branch, x) : x);
  if (branch) for (const trace of view.data) trace.x = trace.x.map((x) => (x !== null && x >= low - 1e-4 && x <= high + 1e-4 ? x : null));
  const scale = [(width - MARGINS_PX) / (range[1] - range[0]), 95];
  if (isStrip || (isPrinting && track && !hasMap)) placeLabels(sites, scale, ["top center", "bottom center"], false);
  for (const trace of tracesOf(view, "labels")) {
    placeLabels([trace], scale, ["top center"], false);
    Object.assign(trace, { mode: "text", textposition: "middle center" });
  }
  if (view.layout.xaxis2) {
    thinNames(view.layout.xaxis2, branch ? [Math.max(low - 1e-4, range[0]), Math.min(high + 1e-4, range[1])] : range, width, !hasMap);
    view.layout.xaxis2.tickvals = view.layout.xaxis2.tickvals.map(toAxis);
    const spare = view.layout.xaxis2.tickangle ? 0 : Math.max(0, view.layout.margin.t - 26);
    view.layout.margin.t -= spare;
    view.layout.height -= spare;
  }
  writeChainage(view.layout.xaxis, range, width, branch, toAxis);
  if (branch) {
    Object.assign(view.layout, { shapes: [], annotations: [] });
    if (view.layout.yaxis.domain) view.layout.yaxis.domain[0] = 0;
    for (const trace of view.data) trace.x = trace.x.map((x) => (x === null ? null : toAxis(x)));
  }
  for (const trace of view.data) if (trace.y.every((y, index) => y === null || trace.x[index] === null)) trace.showlegend = false;
  return { ...view, config: ZOOMING };
}

function showLine({ rows, down, zoom, mapZoom }) {
  if (isPrinting) [down, zoom, mapZoom] = [null, undefined, undefined];
  const [parts, track] = [partsOf(rows), shownTrack()];
  // Parallel tracks share their chainage, so the profiles show one: that of the site that is down, or of the chosen section.
  const lane = track?.lane ?? parts.findLast((part) => down !== null && part.before <= down)?.lane ?? parts[0]?.lane ?? 0;
  const hasFailures = parts.every((part) => part.down.length || !part.siteX.length);
  const use = down === null ? "Click a site to see the line with it down. Drag across a plot to zoom in, and click twice to zoom out." : `Site ${byId("down").value} is down.`;
  const hint = hasFailures ? (isPrinting ? "Sites are labelled as in the site schedule, where there is room." : use) : "The time limit was reached before the failures were drawn. Run apdeploy report on this folder to add them.";
  const which = data.lanes.length > 1 ? `The level and the outage are those of the track “${data.lanes[lane]}”. ` : "";
  say("line-note", parts.length === data.sections.length ? which + hint : NOT_HELD);
  byId("restore").hidden = down === null;
  const viewOf = (name) => (name === "layout" && hasMap ? mapOf(parts, down, mapZoom) : viewAlong(name, parts, { track, lane, down, zoom, width: widthOf(name) }));
  return Promise.all(Object.keys(data.views).map((name) => draw(name, viewOf(name))));
}

// On paper every section or branch has plots of its own, since there is nothing to choose one with.
function showSheets(rows) {
  for (const plot of byId("sheets").querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
  byId("sheets").replaceChildren();
  const parts = partsOf(rows);
  const tracks = data.tracks.filter((track) => hasMap || parts.some((part) => part.name === track.name));
  if (hasMap) byId("sheets-part").hidden = !isPrinting || tracks.length < 2;
  if (!isPrinting || tracks.length < 2) return;
  const names = hasMap ? ["strip", "profile"] : ["level", "profile"];
  const width = hasMap ? PAPER_PX : PAPER_PX / 2;
  const key = "The lines and colours are those of “Along the line”.";
  const rest = tracks.length > MOST_SHEETS ? ` The first ${MOST_SHEETS} of ${tracks.length} are drawn here, and plan.xlsx has the coverage of all.` : "";
  byId("sheets").append(element("p", { className: "note", textContent: key + rest }));
  tracks.slice(0, MOST_SHEETS).forEach((track, number) => {
    const [sheet, plots] = [element("div", { className: "together sheet" }), element("div", { className: hasMap ? "" : "pair" })];
    sheet.append(element("h3", { textContent: `${track.name}, ${extentOf(track).map((x) => written(track, x)).join(" to ")}` }), plots);
    byId("sheets").append(sheet);
    for (const name of names) {
      const view = viewAlong(name, parts, { track, lane: track.lane, width });
      const size = name === "strip" ? { height: view.layout.height - 55, margin: { ...view.layout.margin, b: 7 } } : { height: hasMap ? 170 : 205, margin: { ...view.layout.margin, t: 16, b: 26 } };
      Object.assign(view.layout, size, { width, showlegend: false });
      Object.assign(view.layout.xaxis, { title: { text: "" }, visible: name !== "strip" });
      view.data = view.data.filter((trace) => trace.x.length);
      draw(plots.appendChild(element("div", { id: `sheet-${number}-${name}` })).id, { ...view, config: { staticPlot: true, responsive: false } });
    }
  });
}

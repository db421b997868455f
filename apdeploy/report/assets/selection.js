"use strict";
// Keeping a selection: in the page's address, and as the command that makes it the folder's plan.

const savedRows = data.sections.map((section) => (data.choice?.section_points[section.name] ?? 1) - 1);

function folderArgument() {
  if (location.protocol !== "file:") return "RUN_DIR";
  const path = (location.host && `//${location.host}`) + decodeURIComponent(location.pathname).replace(/\/[^/]*$/, "");
  if (/^\/[A-Za-z]:/.test(path)) return `"${path.slice(1)}"`;
  return /^[\w/.+=-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

// If a rule chose the plan, the command names that rule, so that the run folder keeps the reason and the proof.
function commandOf({ rows, rule, weights, bounds }) {
  const listed = (values) => Object.entries(values).map(([name, value]) => `${name}=${value}`).join(",");
  const found = rule && (rule !== "weights" || Object.values(weights).some(Boolean)) ? choose({ rule, weights, bounds }) : {};
  const byRule = `${rule === "weights" ? `--weights ${listed(weights)}` : `--rule ${rule}`}${listed(bounds) && ` --bounds ${listed(bounds)}`}`;
  const byPoint = pointOf(rows) < 0 ? `--section-points ${rows.map((row) => row + 1)}` : `--point ${pointOf(rows) + 1}`;
  return `apdeploy choose ${folderArgument()} ${found.isWhole && isSame(found.rows, rows) ? byRule : byPoint}`;
}

function showCommand(state) {
  const isSaved = isSame(state.rows, savedRows);
  say("command", commandOf(state));
  say("command-note", isSaved ? "This is the folder's plan. This command chooses it:" : "To make this the folder's plan, with its workbook and its report, run:");
  byId("unsaved").hidden = isSaved;
  byId("reset").disabled = !state.isChanged;
}

function remember({ rows, rule, weights, bounds, pins, view, isChanged }) {
  const shownPart = { view, scope: byId("scope").selectedIndex, references: byId("references").checked };
  const kept = { front: data.frontDigest, saved: savedRows, pins, ...shownPart, ...(isChanged && { rows, rule, weights, bounds }) };
  const isPlain = !isChanged && !pins.some(Boolean) && view === "2d" && !shownPart.scope && !shownPart.references;
  const address = location.href.split("#")[0] + (isPlain ? "" : `#${encodeURIComponent(JSON.stringify(kept))}`);
  try {
    history.replaceState(null, "", address);
  } catch {
    // A sandboxed frame, as in a notebook or a mail program, has no address of its own.
  }
}

// Restore only the parts of a selection that are valid for this front.
// A selection is discarded once the run folder has been given another plan.
function recalled() {
  let kept;
  try {
    kept = JSON.parse(decodeURIComponent(location.hash.slice(1)));
  } catch {
    return undefined;
  }
  if (kept?.front !== data.frontDigest) return undefined;
  const isAPlan = (rows) => Array.isArray(rows) && rows.length === savedRows.length && rows.every((row, number) => Number.isInteger(row) && data.sections[number].figures[row]);
  const metrics = (values) => Object.fromEntries(Object.entries(values ?? {}).filter(([name, value]) => Object.hasOwn(alternatives.figures, name) && Number.isFinite(value)));
  const rule = kept.rule === "weights" || Object.hasOwn(alternatives.rules, kept.rule) ? kept.rule : "";
  return {
    pins: [0, 1].map((rank) => (isAPlan(kept.pins?.[rank]) ? kept.pins[rank] : null)),
    view: ["3d", "parallel"].includes(kept.view) ? kept.view : "2d",
    scope: Number.isInteger(kept.scope) && data.fronts[kept.scope] ? kept.scope : 0,
    references: kept.references === true,
    selection: isAPlan(kept.rows) && isSame(kept.saved, savedRows) ? { rows: kept.rows, rule, weights: metrics(kept.weights), bounds: metrics(kept.bounds) } : undefined,
  };
}

"use strict";
// The tables of the selected plan: its sites, its bill of quantities and its sections.

function tableRow(tag, cells, align) {
  const row = element("tr");
  row.append(...cells.map((cell, index) => element(tag, { textContent: cell, className: align[index] === ">" ? "number" : tag === "td" && cell.length <= 14 ? "short" : "" })));
  return row;
}

function fillTable(id, { headings, rows, align }) {
  byId(id).tHead.replaceChildren(...(rows.length ? [tableRow("th", headings, align)] : []));
  byId(id).tBodies[0].replaceChildren(...rows.map((cells) => tableRow("td", cells, align)));
}

// Each section numbers its own sites from 1, and the line numbers them through.
function numberedThrough(rows, linesOf) {
  const lines = detailsOf(rows).flatMap((details) => (details ? linesOf(details) : []));
  return data.sections.length > 1 ? lines.map((cells, index) => [String(index + 1), ...cells.slice(1)]) : lines;
}

// Columns that are empty throughout are left out.
function scheduleOf(rows) {
  const { headings = [], align = "" } = detailsOf(rows).find((each) => each?.schedule.rows.length)?.schedule ?? {};
  const lines = numberedThrough(rows, (details) => details.schedule.rows);
  const used = (cells) => [...cells].filter((_, index) => lines.some((line) => line[index]));
  return { headings: used(headings), align: used(align), rows: lines.map(used) };
}

function showSchedule(rows, down) {
  const [schedule, retired] = [scheduleOf(rows), detailsOf(rows)[0]?.retired];
  const isWhole = detailsOf(rows).every(Boolean);
  fillTable("schedule", isWhole ? schedule : { rows: [] });
  byId("schedule").tBodies[0].rows[down ?? -1]?.classList.add("down");
  byId("retired-part").hidden = !retired;
  if (retired) fillTable("retired", retired);
  say("schedule-note", isWhole ? counted(schedule.rows.length, "site") : NOT_HELD);
  byId("download").disabled = !isWhole;
  byId("down").replaceChildren(new Option("none"), ...schedule.rows.map(([site]) => new Option(site)));
  byId("down").selectedIndex = (down ?? -1) + 1;
}

function showBill(rows) {
  const [details, items] = [detailsOf(rows), new Map()];
  for (const { item, quantity, unit_price: price } of details.every(Boolean) ? details.flatMap((each) => each.bill) : []) {
    const key = JSON.stringify([item, price]);
    items.set(key, { item, price, quantity: quantity + (items.get(key)?.quantity ?? 0) });
  }
  const isPriced = [...items.values()].some(({ price }) => price !== null);
  const costs = ({ price, quantity }) => (price === null ? ["", "not priced"] : [shown("cost", price), shown("cost", price * quantity)]);
  const lines = [...items.values()].map((each) => [each.item, each.quantity.toLocaleString("en"), ...(isPriced ? costs(each) : [])]);
  if (isPriced) lines.push(["Total of the priced items", "", "", shown("cost", [...items.values()].reduce((sum, each) => sum + each.price * each.quantity, 0))]);
  fillTable("bill", { headings: ["Item", "Quantity", ...(isPriced ? ["Unit price", "Cost"] : [])], rows: lines, align: "<>>>" });
  if (isPriced) byId("bill").tBodies[0].lastChild.className = "result";
  say("bill-note", !details.every(Boolean) ? NOT_HELD : isPriced ? "Prices are the scenario's, in its own currency." : "The scenario gives no prices for these items.");
}

function showSections(rows) {
  if (!byId("by-section")) return;
  const names = [...new Set(["count", "cost", data.roles.worst, data.roles.mean, data.roles.failure])].filter((name) => name in data.sections[0].figures[0]);
  const lines = data.sections.map(({ name, length, figures, details }, number) => [
    name,
    Math.round(length).toLocaleString("en"),
    ...names.map((each) => shown(each, figures[rows[number]][each] ?? NaN)),
    ...(alternatives ? [`${rows[number] + 1} of ${figures.length}`] : []),
    details[rows[number]] ? (details[rows[number]].feasible ? "passes" : "FAILS") : "",
  ]);
  const headings = ["Length (m)", ...names.map((name) => capitalised(data.quantities[name].words)), ...(alternatives ? ["Point of its front"] : [])];
  fillTable("by-section", { headings: ["Section", ...headings, "Verdict"], rows: lines, align: `<${">".repeat(headings.length)}<` });
  for (const row of byId("by-section").tBodies[0].rows) row.classList.toggle("bad", row.lastChild.textContent === "FAILS");
}

function downloadSchedule(rows) {
  const quoted = (cell) => (/[",\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const text = [data.columns, ...numberedThrough(rows, (details) => details.cells)].map((cells) => `${cells.map(quoted).join(",")}\n`).join("");
  // The byte-order mark tells a spreadsheet that this is UTF-8.
  element("a", { href: URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })), download: "plan.csv" }).click();
}

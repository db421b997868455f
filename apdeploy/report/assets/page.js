"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

const PAPER_PX = 900; // the width of a plot on paper, before the zoom in page.css
const WIDEST_TABLE_PX = 910; // a table of this width on the screen just fits A4 in the smaller type of print
const figures = new Map(); // the figure that was last drawn in each element
const onLayoutChange = []; // callbacks for when printing starts or ends, which may call draw
let isPrinting = false;
let redrawn = new Set();

function startPlotly() {
  const source = byId("plotly-source");
  source?.replaceWith(Object.assign(document.createElement("script"), { textContent: source.textContent }));
}

// Plotly takes a second to start, so the page's text is painted first. A hidden page gets no frame.
const plotlyStarted = new Promise((resolve) => {
  addEventListener("DOMContentLoaded", () => {
    requestAnimationFrame(() => setTimeout(resolve));
    setTimeout(resolve, 200);
  });
}).then(startPlotly);

function render(id) {
  // Plotly writes into what it is given, and a figure may be shown again.
  const { data: traces, layout, config } = structuredClone(figures.get(id));
  const size = isPrinting ? { width: layout.width ?? PAPER_PX, autosize: false } : { autosize: true };
  const buttons = { displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
  const controls = isPrinting ? { updatemenus: [], sliders: [] } : {};
  // Where a change of width gives the legend fewer rows, Plotly places it by the earlier margin at first.
  const isResized = isPrinting && Boolean(byId(id).data) && !redrawn.has(id);
  redrawn.add(id);
  const drawn = Plotly.react(id, traces, { ...layout, ...size, ...controls }, { responsive: true, ...buttons, ...config });
  return isResized ? drawn.then(() => Plotly.redraw(id)) : drawn;
}

// Once Plotly has started this draws before it returns, since a browser does not wait to print.
async function draw(id, figure) {
  figures.set(id, figure);
  byId(id).style.height = `${figure.layout.height}px`;
  if (!window.Plotly) await plotlyStarted;
  return render(id);
}

function fitToPaper(table) {
  table.style.width = "min-content";
  table.style.setProperty("--fit", Math.min(1, WIDEST_TABLE_PX / (table.offsetWidth || 1)));
  table.style.width = "";
}

function setPrinting(isOn) {
  if (isOn === isPrinting) return;
  isPrinting = isOn;
  redrawn = new Set();
  document.body.classList.toggle("printing", isOn);
  startPlotly();
  for (const work of onLayoutChange) work();
  for (const id of figures.keys()) {
    if (!byId(id)) figures.delete(id);
    else if (!redrawn.has(id)) render(id);
  }
  if (isOn) document.querySelectorAll("table").forEach(fitToPaper);
}

addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
matchMedia("print").addEventListener("change", ({ matches }) => setPrinting(matches));

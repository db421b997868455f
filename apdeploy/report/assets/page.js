"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

// Plotly takes a second to start, so the page's text is painted first. A hidden page gets no frame.
const plotlyStarted = new Promise((resolve) => {
  addEventListener("DOMContentLoaded", () => {
    requestAnimationFrame(() => setTimeout(resolve));
    setTimeout(resolve, 200);
  });
}).then(() => {
  const source = byId("plotly-source");
  source.replaceWith(Object.assign(document.createElement("script"), { textContent: source.textContent }));
});

async function draw(id, figure) {
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
  };
  byId(id).style.height = `${figure.layout.height}px`;
  // Plotly writes into what it is given, and a figure may be shown again.
  const copy = structuredClone(figure);
  await plotlyStarted;
  return Plotly.react(id, copy.data, copy.layout, config);
}

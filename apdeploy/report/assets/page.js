"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function draw(id, figure) {
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
  };
  byId(id).style.height = `${figure.layout.height}px`;
  // Plotly writes into what it is given, and a figure may be shown again.
  const copy = structuredClone(figure);
  return Plotly.react(id, copy.data, copy.layout, config);
}

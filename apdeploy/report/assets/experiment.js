"use strict";

const sections = [...document.querySelectorAll(".problem")];

function drawProblem(index) {
  const plots = [...sections[index].querySelectorAll("[data-plot]")];
  return Promise.all(plots.map((plot) => {
    plot.id = `${plot.dataset.plot}-${index}`;
    return draw(plot.id, data.problems[index][plot.dataset.plot]);
  }));
}

function showProblem() {
  const chosen = byId("problem").selectedIndex;
  sections.forEach((section, index) => (section.hidden = index !== chosen));
  drawProblem(chosen);
}

data.sweeps.forEach((figure, index) => draw(`sweep-${index}`, figure));
for (const [id, figure] of Object.entries(data.overall)) draw(id, figure);
if (sections.length) {
  byId("problem").addEventListener("change", showProblem);
  showProblem();
}

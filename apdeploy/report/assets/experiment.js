"use strict";

const sections = [...document.querySelectorAll(".problem")];

function drawProblem(index) {
  const plots = [...sections[index].querySelectorAll("[data-plot]")];
  return Promise.all(plots.map((plot) => {
    plot.id = `${plot.dataset.plot}-${index}`;
    const { data: traces, layout } = data.problems[index][plot.dataset.plot];
    // On paper, the plots of one problem fill one page.
    return draw(plot.id, { data: traces, layout: { ...layout, height: layout.height * (isPrinting ? 0.72 : 1) } });
  }));
}

function showProblem() {
  const chosen = byId("problem").selectedIndex;
  sections.forEach((section, index) => {
    section.hidden = index !== chosen && !isPrinting;
    if (!section.hidden) drawProblem(index);
  });
}

data.sweeps.forEach((figure, index) => draw(`sweep-${index}`, figure));
for (const [id, figure] of Object.entries(data.overall)) draw(id, figure);
if (sections.length) {
  byId("problem").addEventListener("change", showProblem);
  onLayoutChange.push(showProblem);
  showProblem();
}

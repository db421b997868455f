"use strict";

function showProblem() {
  const index = byId("problem").selectedIndex;
  for (const [id, figure] of Object.entries(data.problems[index])) draw(id, figure);
  const pairs = document.querySelectorAll("#pairs tbody tr");
  const perProblem = pairs.length / data.problems.length;
  pairs.forEach((row, number) => (row.hidden = Math.floor(number / perProblem) !== index));
}

data.sweeps.forEach((figure, index) => draw(`sweep-${index}`, figure));
if (data.ranks) {
  draw("ranks", data.ranks);
  byId("problem").addEventListener("change", showProblem);
  showProblem();
}

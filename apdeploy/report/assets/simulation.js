"use strict";

// On paper every plan has its own plot.
function showJourneys() {
  draw("journeys", data.journeys[isPrinting ? 0 : byId("plan").selectedIndex]);
  byId("other-journeys").replaceChildren();
  for (const [index, figure] of isPrinting ? data.journeys.slice(1).entries() : []) {
    draw(byId("other-journeys").appendChild(Object.assign(document.createElement("div"), { id: `journeys-${index}` })).id, figure);
  }
}

byId("plan").addEventListener("change", showJourneys);
onLayoutChange.push(showJourneys);
showJourneys();
for (const id of ["link", "errors"]) if (data[id]) draw(id, data[id]);

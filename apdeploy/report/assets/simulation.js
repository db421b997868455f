"use strict";

const showJourneys = () => draw("journeys", data.journeys[byId("plan").selectedIndex]);

byId("plan").addEventListener("change", showJourneys);
showJourneys();
draw("link", data.link);
draw("errors", data.errors);

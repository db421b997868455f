"use strict";

for (const section of document.querySelectorAll(".map")) {
  const map = section.querySelector("svg");
  const whole = map.getAttribute("viewBox").split(" ").map(Number);
  let [x, y, width, height] = whole;

  const show = () => {
    map.setAttribute("viewBox", [x, y, width, height].join(" "));
    map.style.setProperty("--zoom", width / whole[2]);
  };
  const move = (east, south) => {
    x += east * width;
    y += south * width;
    show();
  };

  for (const button of section.querySelectorAll("[data-zoom]")) {
    button.onclick = () => {
      const factor = Number(button.dataset.zoom);
      const shift = (1 - factor) / 2;
      [x, y, width, height] = factor
        ? [x + shift * width, y + shift * height, factor * width, factor * height]
        : whole;
      show();
    };
  }
  map.onpointermove = (event) => {
    if (event.buttons) move(-event.movementX / map.clientWidth, -event.movementY / map.clientWidth);
  };
  map.onkeydown = (event) => {
    const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (step) {
      event.preventDefault();
      move(...step);
    }
  };
}

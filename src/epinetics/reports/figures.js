// Brings to life the figures that blocks.html wrote, each from the data that it holds.
"use strict";

function showFigures(root) {
  for (const figure of root.querySelectorAll("figure")) {
    const held = JSON.parse(figure.querySelector("script").textContent);
    if (figure.classList.contains("player")) new Player(figure).show(held);
    else {
      const panel = new ChartPanel(figure);
      const show = (index) => {
        panel.offer(held.map(([name]) => name), index, show);
        panel.draw(structuredClone(held[index][1]));
      };
      show(0);
    }
  }
}

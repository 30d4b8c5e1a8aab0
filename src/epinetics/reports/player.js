// Plays one outbreak on its network. It needs the helpers of charts.js.
"use strict";

const MARGIN = 0.03;
// From pale to dark, so that it reads the same without colour vision.
const RISK_COLOURS = [[255, 243, 196], [247, 165, 72], [200, 62, 56], [74, 16, 66]];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function riskColour(risk) {
  const place = risk * (RISK_COLOURS.length - 1);
  const below = Math.min(Math.floor(place), RISK_COLOURS.length - 2);
  const [from, to] = RISK_COLOURS.slice(below);
  return `rgb(${from.map((low, part) => low + (place - below) * (to[part] - low)).join(" ")})`;
}

class Player {
  risk = null; // by node, to colour by in place of the states
  marks = []; // each {name, shape, nodes}, where the shape is "square" or "diamond"
  onpick = null; // is given the node that was clicked
  #links = document.createElement("canvas"); // drawn once for each network and size
  #timer = null;
  #chosen = null;

  constructor(figure) {
    this.controls = element(figure, "div", "", { class: "controls" });
    this.button = element(this.controls, "button", "Play", { type: "button" });
    this.slider = element(this.controls, "input", "", { type: "range", "aria-label": "Time" });
    this.clock = element(this.controls, "output", "", { "aria-live": "off" });
    this.legend = element(figure, "div", "", { class: "legend" });
    this.canvas = element(figure, "canvas", "", {
      role: "application",
      tabindex: 0,
      "aria-label": "The network. The arrow keys move from node to node, and Enter picks one.",
    });
    this.caption = element(figure, "figcaption", "", { "aria-live": "polite" });
    this.slider.oninput = () => {
      this.stop();
      this.draw();
    };
    this.button.onclick = () => (this.#timer === null ? this.#play() : this.stop());
    this.canvas.onpointermove = this.canvas.onpointerdown = (event) => this.#point(event);
    this.canvas.onclick = (event) => this.#point(event) && this.onpick?.(this.#chosen);
    this.canvas.onkeydown = (event) => this.#press(event);
    new ResizeObserver(() => requestAnimationFrame(() => this.#resize())).observe(figure);
  }

  // It opens at the peak; but one that is playing goes on.
  show(outbreak) {
    const shape = (shown) => JSON.stringify([shown?.x, shown?.y, shown?.edges]);
    const isSameNetwork = shape(outbreak) === shape(this.outbreak);
    this.outbreak = outbreak;
    this.slider.max = outbreak.frames.length - 1;
    if (this.#timer === null) this.slider.value = outbreak.first;
    if (!isSameNetwork) this.#chosen = null;
    this.#resize(!isSameNetwork);
  }

  stop() {
    clearInterval(this.#timer);
    this.#timer = null;
    this.button.textContent = "Play";
  }

  draw() {
    if (!this.outbreak) return;
    const pen = this.canvas.getContext("2d");
    const radius = this.#radius();
    pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    pen.drawImage(this.#links, 0, 0);
    for (const { node, colour, size, rim } of this.#dots()) {
      pen.fillStyle = colour;
      this.#outline(pen, node, size * radius, "circle", rim, radius / 3);
      pen.fill();
    }
    for (const { shape, nodes } of this.marks) {
      for (const node of nodes) this.#outline(pen, node, 1.5 * radius, shape, "black", radius / 3);
    }
    if (this.#chosen !== null) {
      this.#outline(pen, this.#chosen, 1.4 * radius, "circle", "black", radius / 3);
    }
    this.#label();
  }

  // In the order of drawing: cases, or those most at risk, are on top.
  #dots() {
    const { x, colours, cases } = this.outbreak;
    const dots = x.map((_, node) => {
      const [risk, state] = [this.risk?.[node], this.#stateOf(node)];
      if (this.risk) return { node, colour: riskColour(risk), size: 1, rim: "#666", rank: risk };
      const [size, rim] = [state === 0 ? 0.75 : 1, cases[state] ? "#1d2329" : "white"];
      return { node, colour: colours[state], size, rim, rank: state + 1000 * cases[state] };
    });
    return dots.sort((one, other) => one.rank - other.rank);
  }

  #label() {
    const { labels, states, colours, cases, times, counts } = this.outbreak;
    const [node, frame] = [this.#chosen, this.slider.value];
    this.controls.style.visibility = this.risk ? "hidden" : "";
    this.clock.textContent = times[frame];
    this.slider.setAttribute("aria-valuetext", times[frame]);
    this.legend.replaceChildren();
    if (this.risk) {
      for (const risk of [0, 0.25, 0.5, 0.75, 1]) {
        legendEntry(this.legend, "span", `${100 * risk} %`, riskColour(risk), "point rim");
      }
    } else {
      counts[frame].forEach((count, state) => {
        const text = `${states[state]}: ${count.toLocaleString("en")}`;
        legendEntry(this.legend, "span", text, colours[state], cases[state] ? "point rim" : "point");
      });
    }
    for (const { name, shape, nodes } of this.marks) {
      if (nodes.length) legendEntry(this.legend, "span", name, "black", shape);
    }
    let said = "Point at a node, or tap it, to see which it is.";
    if (node !== null) {
      said = this.risk
        ? `Node ${labels[node]} was infected in ${(100 * this.risk[node]).toFixed(1)} % of runs.`
        : `Node ${labels[node]} is in ${states[this.#stateOf(node)]}.`;
    }
    if (this.caption.textContent !== said) this.caption.textContent = said;
  }

  #stateOf(node) {
    return this.outbreak.frames[this.slider.value].charCodeAt(node) - "0".charCodeAt(0);
  }

  #radius() {
    return this.canvas.width * Math.min(0.022, 0.2 / Math.sqrt(this.outbreak.x.length));
  }

  #place(node) {
    const { x, y } = this.outbreak;
    return [x[node], y[node]].map((value) => (MARGIN + value * (1 - 2 * MARGIN)) * this.canvas.width);
  }

  #outline(pen, node, radius, shape, colour, width) {
    const [x, y] = this.#place(node);
    pen.beginPath();
    if (shape === "circle") pen.arc(x, y, radius, 0, 2 * Math.PI);
    else if (shape === "square") pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else {
      for (const [across, down] of [[-1.4, 0], [0, -1.4], [1.4, 0], [0, 1.4]]) {
        pen.lineTo(x + across * radius, y + down * radius);
      }
      pen.closePath();
    }
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.stroke();
  }

  #resize(isNewNetwork = false) {
    if (!this.outbreak) return;
    const { y, edges } = this.outbreak;
    const width = Math.max(1, Math.round(this.canvas.clientWidth * Math.max(2, devicePixelRatio)));
    if (isNewNetwork || width !== this.#links.width) {
      this.canvas.width = this.#links.width = width;
      this.canvas.height = this.#links.height = Math.ceil(width * (Math.max(...y) + 2 * MARGIN));
      const lines = this.#links.getContext("2d");
      lines.strokeStyle = `rgba(90, 100, 110, ${Math.min(0.5, 7 / Math.sqrt(edges.length + 1))})`;
      lines.lineWidth = width / 650;
      for (const [from, to] of edges) {
        lines.beginPath();
        lines.moveTo(...this.#place(from));
        lines.lineTo(...this.#place(to));
        lines.stroke();
      }
    }
    this.draw();
  }

  // From where it was stopped, if that was by hand and before the end.
  #play() {
    const frame = Number(this.slider.value);
    if (frame === this.outbreak.first || frame === Number(this.slider.max)) this.slider.value = 0;
    this.button.textContent = "Stop";
    this.draw();
    this.#timer = setInterval(() => {
      this.slider.stepUp();
      this.draw();
      if (this.slider.value === this.slider.max) this.stop();
    }, Math.min(500, 10000 / this.outbreak.frames.length));
  }

  // Chooses the node of the least cost, unless all are infinite. Returns that cost.
  #choose([fromX, fromY], cost) {
    const costs = this.outbreak.x.map((_, node) => {
      const [x, y] = this.#place(node);
      return cost(x - fromX, y - fromY);
    });
    const least = Math.min(...costs);
    if (least < Infinity) this.#chosen = costs.indexOf(least);
    this.draw();
    return least;
  }

  // Returns whether the pointer is near enough to mean that node.
  #point({ offsetX, offsetY }) {
    if (!this.outbreak) return false;
    const scale = this.canvas.width / this.canvas.clientWidth;
    return this.#choose([offsetX * scale, offsetY * scale], Math.hypot) < 24 * scale;
  }

  #press(event) {
    const arrow = ARROWS[event.key];
    if (!this.outbreak || !(arrow || event.key === "Enter" || event.key === " ")) return;
    event.preventDefault();
    if (this.#chosen === null) {
      this.#choose([this.canvas.width / 2, this.canvas.height / 2], Math.hypot);
    } else if (arrow) {
      this.#choose(this.#place(this.#chosen), (x, y) => {
        const [ahead, aside] = [x * arrow[0] + y * arrow[1], x * arrow[1] + y * arrow[0]];
        return ahead > 0 ? ahead + 2 * Math.abs(aside) : Infinity;
      });
    } else this.onpick?.(this.#chosen);
  }
}

// A Plotly chart with buttons for its views. Users' text only ever goes into text nodes.
"use strict";

function element(parent, tag, text = "", attributes = {}) {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return child;
}

function legendEntry(legend, tag, text, colour, shape) {
  const entry = element(legend, tag);
  element(entry, "i", "", { class: shape }).style.color = colour;
  entry.append(text);
  return entry;
}

class ChartPanel {
  #hidden = new Set(); // names of curves, which stay hidden from one drawing to the next
  #offered = "";
  #keys = [];

  constructor(figure) {
    [this.buttons, this.plot, this.legend] = ["buttons", "plot", "legend"].map((name) =>
      element(figure, "div", "", { class: name }),
    );
  }

  // A button for each of several views. They are kept while the names are, and so is the focus.
  offer(names, chosen, choose) {
    if (this.#offered !== JSON.stringify(names)) {
      this.#offered = JSON.stringify(names);
      this.buttons.replaceChildren();
      if (names.length > 1) names.forEach((name) => element(this.buttons, "button", name));
    }
    [...this.buttons.children].forEach((button, index) => {
      button.setAttribute("aria-pressed", index === chosen);
      button.onclick = () => choose(index);
    });
  }

  // The legend is ours, since Plotly's would cover the curves on a phone.
  draw({ data, layout, keys }) {
    const looks = (listed) => JSON.stringify(listed.map((k) => [k.name, k.colour, k.shape]));
    const isNew = looks(keys) !== looks(this.#keys);
    this.#keys = keys;
    if (isNew) {
      this.legend.replaceChildren();
      keys.forEach((key) => this.#addKey(key));
    }
    this.#visible(data).forEach((visible, trace) => (data[trace].visible = visible));
    if (this.plot.clientWidth < 500) layout.dragmode = false; // so that a finger scrolls the page
    return Plotly.react(this.plot, data, layout, {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    });
  }

  #visible(data) {
    const hidden = this.#keys.flatMap(({ name, traces }) => (this.#hidden.has(name) ? traces : []));
    return data.map((_, trace) => !hidden.includes(trace));
  }

  #addKey({ name, colour, shape }) {
    const entry = legendEntry(this.legend, "button", name, colour, shape);
    entry.setAttribute("aria-pressed", !this.#hidden.has(name));
    entry.onclick = () => {
      const visible = this.#hidden.delete(name);
      if (!visible) this.#hidden.add(name);
      entry.setAttribute("aria-pressed", visible);
      Plotly.restyle(this.plot, { visible: this.#visible(this.plot.data) });
    };
  }
}

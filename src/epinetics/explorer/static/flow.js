// Draws a model's flow diagram. Its words and positions come from flow.py.

const INK = "#1d2329";
const SOFT = "#59636e";
const INFECTION = "#a4261d";
const FONT = "system-ui, sans-serif";
const SMALLEST_TEXT = 11; // pixels on screen; a diagram that needs less scrolls
const ruler = document.createElement("canvas").getContext("2d");

function add(parent, name, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  parent?.append(element);
  return element;
}

function titled(parent, title) {
  const group = add(parent, "g");
  add(group, "title", {}, title);
  return group;
}

// Fonts differ, so text that is wider than its box is narrowed to fit.
function write(parent, text, [x, y, width, height], { size, fill, centred, weight = 400 }) {
  ruler.font = `${weight} ${size}px ${FONT}`;
  const isLong = ruler.measureText(text).width > width;
  add(parent, "text", {
    x: centred ? x + width / 2 : x, y: y + height / 2 + 0.35 * size, fill,
    "font-size": size, "font-weight": weight, "text-anchor": centred ? "middle" : "start",
    ...(isLong && { textLength: width, lengthAdjust: "spacingAndGlyphs" }),
  }, text);
}

function drawBox(parent, [x, y, width, height], fill, infectious, rx = 10) {
  const inset = (by) => ({
    x: x + by, y: y + by, width: width - 2 * by, height: height - 2 * by, rx: Math.max(1, rx - by),
  });
  const ring = { fill: "#fff", stroke: INK, "stroke-width": 2 };
  if (infectious) add(parent, "rect", { ...inset(1), ...ring });
  add(parent, "rect", { ...inset(infectious ? 4 : 0), fill });
}

// The head carries on from the path's last two points, which lie on a level or upright line.
function drawArrow(parent, path, infection) {
  const colour = infection ? INFECTION : SOFT;
  const [fromX, fromY, x, y] = path.match(/-?[\d.]+/g).slice(-4).map(Number);
  const angle = (Math.atan2(y - fromY, x - fromX) * 180) / Math.PI;
  const line = { fill: "none", stroke: colour, "stroke-width": infection ? 3 : 1.5 };
  add(parent, "path", { d: path, ...line });
  add(parent, "path", {
    d: infection ? "M-2 -6 L9 0 L-2 6 Z" : "M-1 -4.5 L9 0 L-1 4.5 Z",
    fill: colour, transform: `translate(${x} ${y}) rotate(${angle})`,
  });
}

export function drawFlow(container, diagram) {
  const { wide, tall, fonts, transitions } = diagram;
  const { paddingLeft, paddingRight } = getComputedStyle(container);
  const padding = parseFloat(paddingLeft) + parseFloat(paddingRight);
  const room = container.clientWidth ? container.clientWidth - padding : wide.width;
  const least = SMALLEST_TEXT / fonts.label;
  const view = wide.width * least <= room || wide.width <= tall.width ? wide : tall;
  const scale = Math.max(least, Math.min(room / view.width, view === wide ? 1.15 : 1));
  const svg = add(null, "svg", {
    role: "img", "aria-label": diagram.description, "font-family": FONT,
    viewBox: `0 0 ${view.width} ${view.height}`,
    width: Math.floor(view.width * scale), height: Math.ceil(view.height * scale),
  });
  Object.assign(svg.style, { display: "block", margin: "auto", maxWidth: "none" });
  add(svg, "rect", { width: view.width, height: view.height, fill: "#fff" });

  const flow = add(svg, "g", { transform: `translate(${view.indent} 0)` });
  const groups = transitions.map((words) => titled(flow, words));
  for (const arrow of view.arrows) drawArrow(groups[arrow.transition], arrow.path, arrow.infection);
  for (const { transition, text, box, soft } of view.labels) {
    const style = { size: fonts.label, fill: soft ? SOFT : INK, centred: view === wide };
    write(groups[transition], text, box, style);
  }
  for (const { name, text, box, colour, ink, infectious } of view.states) {
    const group = titled(flow, infectious ? `${name} (infectious)` : name);
    const [x, y, width, height] = box;
    drawBox(group, box, colour, infectious);
    const style = { size: fonts.state, fill: ink, centred: true, weight: 600 };
    write(group, text, [x + 8, y, width - 16, height], style);
  }
  for (const { mark, text, box } of view.key) {
    const [x, y, , height] = box;
    if (mark === "box") drawBox(svg, [x - 30, y, 23, height], "#aab2ba", true, 6);
    else drawArrow(svg, `M${x - 30} ${y + height / 2} L${x - 15} ${y + height / 2}`, true);
    write(svg, text, box, { size: fonts.label, fill: SOFT });
  }

  const { scrollLeft } = container;
  container.style.overflowX = "auto";
  container.replaceChildren(svg);
  container.scrollLeft = scrollLeft;
}

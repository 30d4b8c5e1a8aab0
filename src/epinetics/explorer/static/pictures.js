// The panels that follow a slider while it moves.

import { drawFlow } from "flow";
import { COMPILING, find, findAll, setBlocks, setBusy, setNotes, setText } from "parts";

const curves = new ChartPanel(find("#curves figure"));
const sizes = new ChartPanel(find("#sizes figure"));
const [waiting, bar] = [find("#waiting"), find("#waiting progress")];
const ABOVE_CHARTS = findAll("#headline, .strip");
let chooseView = null;
let diagram = null;
let began = 0;

export function onView(handler) {
  chooseView = handler;
}

export function clearPictures() {
  for (const panel of ["#curves", "#sizes"]) find(panel).classList.add("empty");
  for (const part of ["#headline", "#curves .about", "#small-print .said"]) setBlocks(find(part), "");
  setText(find("#runs"), "");
  setNotes(find("#small-print .notes"), []);
  showFlow(null);
  letShrink();
}

// `isOutdated` says that the work has ended without a picture of the present scenario.
export function showWorking(isWorking, isOutdated = false) {
  if (isWorking && find("#curves").getAttribute("aria-busy") !== "true") began = performance.now();
  setBusy(find("#curves"), isWorking);
  find("#explorer").classList.toggle("outdated", isOutdated);
  if (!isWorking) waiting.hidden = true;
  else if (find("#curves").classList.contains("empty")) showProgress({});
}

export function showProgress({ progress, compiling }) {
  const seconds = Math.round((performance.now() - began) / 1000);
  const isEmpty = find("#curves").classList.contains("empty");
  waiting.hidden = false;
  waiting.classList.toggle("slim", !compiling && !isEmpty);
  if (progress && !compiling) bar.value = progress;
  else bar.removeAttribute("value");
  setText(find("#waiting-for"), compiling ? COMPILING : "Simulating…");
  waiting.dataset.seconds = seconds > 1 ? `${seconds} s` : "";
}

export function showSizes(figure) {
  find("#sizes").classList.remove("empty");
  return sizes.draw(steady(figure, ""));
}

export async function showPicture({ picture, flow, units, runs, wanted, is_final }, isBehind) {
  const count = (number) => number.toLocaleString("en");
  find("#curves").classList.remove("empty");
  waiting.hidden = true;
  setBlocks(find("#headline"), picture.headline);
  setBlocks(find("#curves .about"), picture.about_curves);
  setBlocks(find("#observed .said"), picture.observed);
  setBlocks(find("#small-print .said"), picture.small_print);
  setNotes(find("#small-print .notes"), picture.notes);
  const ofAll = runs < wanted ? ` of ${count(wanted)}` : "";
  setText(find("#runs"), `${count(runs)}${ofAll} run${wanted > 1 ? "s" : ""}`);
  showFlow(flow);
  const { views, view } = picture;
  curves.offer(views, views.indexOf(view), (index) => chooseView(views[index]));
  const { xaxis } = picture.curves.layout;
  if (xaxis.type !== "date") xaxis.title.text = units === "units of time" ? "time" : `time (${units})`;
  const drawn = curves.draw(steady(picture.curves, view));
  showWorking(!is_final || isBehind);
  await drawn;
  document.dispatchEvent(new CustomEvent("pictured", { detail: { runs, wanted } }));
}

// Margins that fit their labels would jump during a drag, and take a second pass to work out.
function steady(figure, name) {
  const { layout } = figure;
  const isDated = layout.xaxis.type === "date";
  layout.margin = { l: 58, r: 20, t: 10, b: isDated ? 42 : 44 };
  layout.xaxis.automargin = layout.yaxis.automargin = false;
  if (isDated) layout.xaxis.title.text = "";
  layout.yaxis.title.font = { size: innerWidth < 700 ? 10 : 13 };
  layout.xaxis.title.font = { size: 13 };
  layout.uirevision = `${name} ${isDated}`; // so that a zoom lasts
  return figure;
}

function showFlow(flow) {
  const isNew = JSON.stringify(flow) !== JSON.stringify(diagram);
  diagram = flow;
  find("#flow").hidden = !flow;
  if (flow && isNew) drawFlow(find("#flow div"), flow);
}

// Words that grew and shrank during a drag would shake the charts below them, so these only grow.
const growing = new ResizeObserver((entries) => {
  for (const { target } of entries) target.style.minHeight = `${target.offsetHeight}px`;
});
for (const panel of ABOVE_CHARTS) growing.observe(panel);

function letShrink() {
  for (const panel of ABOVE_CHARTS) panel.style.minHeight = "";
}

addEventListener("resize", () => {
  letShrink();
  if (diagram) drawFlow(find("#flow div"), diagram);
});

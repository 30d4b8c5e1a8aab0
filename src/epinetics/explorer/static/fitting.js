// The button that fits, and what the last fit found.

import { complain, find, notify, setBlocks, setText } from "parts";
import { ask, cancel } from "server";
import { goTo, session } from "session";
import { remember, state } from "state";

const [button, bar, panel] = [find("#fit"), find("#observed progress"), find("#fitted")];
const use = find("button", panel);
let isFitting = false;

function showFitting(isOn) {
  isFitting = isOn;
  bar.hidden = !isOn;
  bar.removeAttribute("value");
  setText(button, isOn ? "Cancel" : "Fit");
}

function showFitted() {
  panel.hidden = !state.fitted;
  setBlocks(find(".said", panel), state.fitted?.html ?? "");
  use.hidden = !state.fitted || state.fitted.scenario === state.scenario;
}

async function fit() {
  const scenario = state.scenario;
  notify("fit");
  showFitting(true);
  const end = await ask("fit", { scenario }, (part) => {
    if (!part.html) return part.progress && (bar.value = part.progress);
    // What was changed meanwhile is not thrown away unasked.
    const isTaken = scenario === state.scenario && !state.edits.length && !part.failed;
    if (isTaken) goTo(part.scenario);
    state.fitted = { html: part.html, scenario: part.scenario };
    remember();
    showFitted();
    const see = () => {
      notify("fit");
      panel.scrollIntoView({ block: "center" });
    };
    const outcome = isTaken ? "The sliders have the fitted values." : "The fit is done.";
    const text = part.failed ? "No values were found that follow the counts." : outcome;
    notify("fit", text, { "See what it found": see, Close: () => notify("fit") }, part.failed);
  });
  if (end.error) complain("fit", end.error);
  if (!end.cancelled) showFitting(false);
}

function stop() {
  cancel("fit");
  showFitting(false);
}

button.onclick = () => (isFitting ? stop() : fit());
use.onclick = () => goTo(state.fitted.scenario);
session.addEventListener("changing", () => notify("fit"));
session.addEventListener("clear", () => {
  stop();
  find("#observed").hidden = true;
});
session.addEventListener("form", ({ detail }) => {
  find("#observed").hidden = !detail.has_counts;
  if (!detail.has_counts) stop();
  showFitted();
});

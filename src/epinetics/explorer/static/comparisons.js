// The pinned scenario, and the user's doses against the strategies.

import { find, setBlocks, setBusy, setNotes, setText } from "parts";
import { ask, cancel } from "server";
import { edit, goTo, refresh, session } from "session";
import { beginStep, state } from "state";

const [difference, paired, strategies] = ["#difference", "#paired", "#strategies"].map((id) => find(id));

function say(panel, text) {
  setBlocks(find(".said", panel), "");
  setNotes(find(".said", panel), [text]);
}

async function follow(panel, kind, take) {
  if (panel.hidden) return;
  if (!find(".said", panel).hasChildNodes()) say(panel, "Comparing…");
  const end = await ask(kind, { scenario: state.good, pinned: state.pinned }, (part) => {
    if (!part.html) return;
    setBlocks(find(".said", panel), part.html);
    take(part);
  });
  if (end.error) say(panel, end.error);
  if (!end.cancelled) setBusy(panel, false);
}

function pin(scenario) {
  beginStep();
  state.pinned = scenario;
  refresh();
}

// One of the scenario's own alternatives. Each is set against the same baseline.
export function tryPlan(change) {
  const baseline = state.pinned ?? state.good;
  goTo(baseline, [change]);
  state.pinned = baseline;
  refresh();
}

find("#pin").onclick = () => state.good && pin(state.good);
find("#unpin").onclick = () => {
  pin(null);
  find("#pin").focus();
};
find("#restore").onclick = () => goTo(state.pinned);

session.addEventListener("changing", () => {
  cancel("difference", "strategies");
  for (const panel of [difference, paired, strategies]) setBusy(panel, true);
  difference.hidden = !state.pinned;
  paired.hidden ||= !state.pinned;
  if (!state.pinned) setBlocks(find(".said", difference), "");
  setText(find("#pin"), state.pinned ? "Pin this instead" : "Pin to compare");
});

session.addEventListener("form", ({ detail }) => {
  strategies.hidden = !detail.has_picked_doses;
  if (strategies.hidden) setBlocks(find(".said", strategies), "");
});

session.addEventListener("rest", () => {
  follow(difference, "difference", ({ details }) => {
    find("#restore").hidden = paired.hidden = !details;
    setBlocks(find(".said", paired), details ?? "");
    setBusy(paired, false);
  });
  follow(strategies, "strategies", (part) => {
    find("#follow").hidden = !part.follow;
    find("#follow").onclick = () => edit(part.follow);
  });
});

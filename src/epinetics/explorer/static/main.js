// Joins the panels, and starts the page.

import { tryPlan } from "comparisons";
import "downloads";
import { askAbout } from "files";
import "fitting";
import { onEdit, showThreshold } from "form";
import "network";
import { find, findAll, notify, save, setText } from "parts";
import { onView } from "pictures";
import { ask, cancel, connection } from "server";
import { edit, open, refresh, restart, session } from "session";
import { isFirstVisit, onRestore, opening, remember, state } from "state";

const RETRY = 2000; // ms
const USUAL_TITLE = find("#title").textContent;
const text = find("#text textarea");
let retrying = null;
let isLost = false;

function setTitle(title) {
  setText(find("#title"), title);
  document.title = `${title} · epinetics`;
}

function showChoice(key, value) {
  state[key] = value;
  refresh();
}

onEdit((change) => {
  if (change.open) askAbout(change.open);
  else if (change.do === "alternative") tryPlan(change);
  else edit(change);
});
onView((view) => showChoice("view", view));
find("#theory").onchange = ({ target }) => showChoice("theory", target.checked);
find("#home").onclick = () => find("#gallery").hidden && open();
for (const card of findAll("[data-example]")) {
  card.onclick = () => open({ do: "example", name: card.dataset.example });
}
text.oninput = () => {
  state.draft = text.value;
  find("#discard").hidden = false;
  remember();
};
find("#discard").onclick = () => showChoice("draft", null);
find("#apply").onclick = () => edit({ do: "text", text: text.value, id: "text" });

session.addEventListener("changing", ({ detail: { isGallery } }) => {
  for (const tool of findAll(".of-scenario")) tool.hidden = isGallery;
  if (isGallery) setTitle(USUAL_TITLE);
  find("#theory").checked = state.theory;
  cancel("threshold");
  find("#form").classList.add("ahead-of-threshold");
});

session.addEventListener("form", ({ detail: { title, sent, refusals } }) => {
  setTitle(title);
  const isApplied = sent.some((each) => each.id === "text");
  if (isApplied || state.draft === null) setText(find("#text .error"), refusals.get("text") ?? "");
  if (isApplied && !refusals.has("text")) state.draft = null;
  if (text.value !== (state.draft ?? state.scenario)) text.value = state.draft ?? state.scenario;
  find("#discard").hidden = state.draft === null;
  if (sent.some((each) => each.do === "file")) state.view = null; // which may now be of counts
});

session.addEventListener("rest", async () => {
  let found = null;
  const end = await ask("threshold", { scenario: state.good }, (part) => part.path && (found = part));
  if (!(end.done || end.error)) return;
  showThreshold(found);
  find("#form").classList.remove("ahead-of-threshold");
});

// The page holds the scenario, so that much can be saved without a server.
function showLoss(message) {
  const keep = () => save(URL.createObjectURL(new Blob([state.good || state.scenario])), "scenario.toml");
  isLost = true;
  notify("connection", message, state.scenario ? { "Save the scenario": keep } : {}, true);
}

connection.addEventListener("lost", () => {
  showLoss("The server does not answer. Is epinetics explore still running? Trying again…");
  clearTimeout(retrying);
  retrying = setTimeout(refresh, RETRY);
});
connection.addEventListener("refused", () => {
  showLoss("The server was started anew. Save the scenario, and drop it on the page at the new address.");
});
connection.addEventListener("answered", () => {
  if (isLost) notify("connection");
  isLost = false;
});

onRestore(() => refresh());
find("#loading").remove();
restart();
if (isFirstVisit && opening.file) askAbout(opening.file);

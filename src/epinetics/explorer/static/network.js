// The outbreak on its network, the risks, and picking people.

import { COMPILING, find, findAll, setBusy, setText } from "parts";
import { ask, cancel } from "server";
import { edit, session } from "session";
import { remember, state } from "state";

const panel = find("#network");
const player = new Player(find("figure", panel));
const about = find(".about", panel);
let shown = null;

function draw() {
  const byRisk = state.colour === "risk" && Boolean(shown?.risk);
  for (const button of findAll("[data-colour]", panel)) {
    button.setAttribute("aria-pressed", button.dataset.colour === (byRisk ? "risk" : "state"));
    button.disabled = !shown?.risk;
  }
  for (const button of findAll("[data-pick]", panel)) {
    button.setAttribute("aria-pressed", button.dataset.pick === state.pick);
  }
  panel.classList.toggle("empty", !shown);
  find(".picking", panel).hidden = !shown || shown.is_fresh;
  find(".fresh", panel).hidden = !shown?.is_fresh;
  setText(find("h2", panel), byRisk ? "Who is at risk" : "One outbreak");
  if (!shown || byRisk) player.stop();
  if (!shown) return;
  setText(about, byRisk ? shown.about_risk : shown.about);
  player.risk = byRisk ? shown.risk : null;
  player.marks = [
    { name: "first case", shape: "diamond", nodes: shown.first_cases },
    { name: "vaccinated", shape: "square", nodes: shown.vaccinated },
  ];
  player.draw();
}

function clear(why) {
  shown = null;
  draw();
  setText(about, why);
}

async function follow() {
  const end = await ask("outbreak", { scenario: state.good }, (part) => {
    if (!part.outbreak) return shown || setText(about, part.compiling ? COMPILING : "Drawing…");
    shown = part;
    panel.classList.remove("empty");
    player.risk = null;
    player.show(part.outbreak);
    draw();
  });
  if (end.error) clear(end.error);
  if (!end.cancelled) setBusy(panel, false);
}

player.onpick = (node) => {
  if (shown.is_fresh) return;
  const toVaccinate = state.pick === "vaccinate";
  const key = toVaccinate ? "vaccinated" : "first_cases"; // marked at once, ahead of the answer
  const others = shown[key].filter((other) => other !== node);
  shown[key] = shown[key].includes(node) ? others : [...others, node];
  draw();
  edit({ do: "pick", node: shown.places[node], to_vaccinate: toVaccinate });
};

for (const key of ["colour", "pick"]) {
  for (const button of findAll(`[data-${key}]`, panel)) {
    button.onclick = () => {
      state[key] = button.dataset[key];
      remember();
      draw();
    };
  }
}
find(".fresh button", panel).onclick = () => edit({ do: "keep one network" });

session.addEventListener("clear", () => clear("Drawing…"));
session.addEventListener("rest", follow);
session.addEventListener("changing", () => {
  cancel("outbreak");
  setBusy(panel, true);
});

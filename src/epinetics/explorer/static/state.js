// All that the page holds. It lives in the tab's history, so that reloading or going back keeps it.

export const opening = JSON.parse(document.getElementById("opening").textContent);
export const isFirstVisit = history.state === null;

const EMPTY = {
  scenario: "", // as TOML, which only the server alters; without one the gallery is shown
  edits: [], // that the server has yet to make to it
  good: "", // the last scenario that gave a picture
  pinned: null,
  view: null,
  theory: false,
  colour: "state",
  pick: "first",
  fitted: null,
  draft: null, // of the scenario as text, until it is applied
};
const PAUSE = 300; // ms: browsers refuse a page that rewrites its history many times a second

export const state = structuredClone(history.state ?? { ...EMPTY, scenario: opening.scenario ?? "" });
let timer = null;

function write() {
  clearTimeout(timer);
  timer = null;
  history.replaceState(state, "");
}

export function remember() {
  timer ??= setTimeout(write, PAUSE);
}

// What is changed from now on, the browser's Back undoes.
export function beginStep() {
  write();
  history.pushState(state, "");
  remember();
}

export function startAfresh() {
  Object.assign(state, structuredClone(EMPTY));
}

export function onRestore(restored) {
  addEventListener("popstate", (event) => {
    clearTimeout(timer);
    timer = null;
    Object.assign(state, structuredClone(event.state ?? EMPTY));
    restored();
  });
}

addEventListener("beforeunload", write);
document.addEventListener("visibilitychange", write);
write();

// Keeps the page up with the scenario: sends the edits, and hands on what comes back.
//
// During a drag, a request is given a moment to bring its first picture before the next replaces
// it. Otherwise every request would be cancelled, and nothing would move until the drag ended.

import { clearForm, showErrors, showForm } from "form";
import { complain, find, notify } from "parts";
import { clearPictures, showPicture, showProgress, showSizes, showWorking } from "pictures";
import { ask, cancel } from "server";
import { beginStep, remember, startAfresh, state } from "state";

const PATIENCE = 600; // ms
const REST = 150; // ms without a change, after which the slower panels follow
const ONE_GESTURE = 800; // ms between two moves of a slider that Back undoes together

// "changing": what is shown is out of date. "form": with its description. "rest": state.good has
// its picture, and nothing is pending. "refusal": of an edit that has no control. "clear".
export const session = new EventTarget();

let awaited = null; // the timer of a request that has yet to give a picture
let isBehind = false;
let resting = null;
let last = { id: null, at: 0 }; // the latest edit
let failure = null; // {id, text}: why the scenario cannot be run
let refusals = new Map();

const tell = (name, detail) => session.dispatchEvent(new CustomEvent(name, { detail }));

export function edit(change) {
  const isTyped = change.do === "type";
  const isSameControl = isTyped && change.id === last.id;
  // Controls name an intervention by its place, which a removal that is pending will alter.
  const isOfIntervention = JSON.stringify(change.keys ?? change.values)?.includes('"interventions"');
  if (isOfIntervention && state.edits.some((each) => each.id === "remove")) return;
  if (!(isSameControl && performance.now() - last.at < ONE_GESTURE)) beginStep();
  if (isSameControl && state.edits.at(-1)?.id === change.id) state.edits.pop();
  state.edits.push(change);
  last = { id: change.id, at: performance.now() };
  refresh(!isTyped);
}

// Leaves the present scenario, to which Back returns. Without an edit, for the gallery.
export function open(change) {
  beginStep();
  startAfresh();
  state.edits = change ? [change] : [];
  restart();
  scrollTo(0, 0);
}

export function goTo(scenario, edits = []) {
  beginStep();
  Object.assign(state, { scenario, edits });
  last = { id: edits[0]?.id, at: 0 };
  refresh();
}

export function restart() {
  last = { id: null, at: 0 };
  failure = null;
  notify("told");
  clearForm();
  clearPictures();
  tell("clear");
  refresh();
}

export function refresh(isUrgent = true) {
  const isGallery = !state.scenario && !state.edits.length;
  remember();
  clearTimeout(resting);
  find("#gallery").hidden = !isGallery;
  find("#explorer").hidden = isGallery;
  tell("changing", { isGallery });
  if (isGallery) {
    cancel("pictures");
    return notify("failure");
  }
  showWorking(true);
  if (awaited !== null && !isUrgent) isBehind = true;
  else request();
}

function stopWaiting() {
  clearTimeout(awaited);
  awaited = null;
  if (isBehind) request();
}

async function request() {
  clearTimeout(awaited);
  awaited = setTimeout(stopWaiting, PATIENCE);
  isBehind = false;
  const edits = [...state.edits];
  const { pinned, view, theory } = state;
  let hasPicture = false;

  async function take(part) {
    if (part.form) return takeForm(part, edits);
    if (part.sizes) return showSizes(part.sizes);
    if (!part.picture) return showProgress(part);
    state.good = state.scenario;
    failure = null;
    report();
    await showPicture(part, isBehind);
    if (hasPicture) return;
    hasPicture = true;
    if (!isBehind) resting = setTimeout(() => tell("rest"), REST);
    stopWaiting();
  }

  const end = await ask("pictures", { scenario: state.scenario, edits, pinned, view, theory }, take);
  if (end.cancelled || end.done) return;
  if (end.error && !state.scenario) {
    complain("file", end.error);
    state.edits = [];
    return refresh();
  }
  if (end.error) {
    const id = failure?.text === end.error ? failure.id : edits.at(-1)?.id;
    failure = { id: hasPicture ? null : id, text: end.error, hasPicture };
    report();
  }
  showWorking(false, !hasPicture);
  if (end.error) stopWaiting();
}

function takeForm({ scenario, form, refusals: refused, told }, sent) {
  state.scenario = scenario;
  state.edits = state.edits.filter((each) => !sent.includes(each));
  remember();
  if (sent.length) refusals = new Map(refused.map(({ id, text }) => [id, text]));
  const typed = sent.filter((each) => each.do === "type" && refusals.has(each.id));
  showForm(form.groups, new Set([...state.edits, ...typed].map((each) => each.id)));
  if (!sent.length) refusals = new Map();
  if (sent.length) notify("told", told.join(" "), { Close: () => notify("told") });
  tell("form", { ...form, sent, refusals });
  report();
}

function report() {
  const homeless = showErrors(new Map([...(failure ? [[failure.id, failure.text]] : []), ...refusals]));
  const others = homeless.filter((id) => refusals.has(id) && id !== "text");
  if (others.length) complain("refusal", refusals.get(others[0]));
  else notify("refusal");
  if (!failure) return notify("failure");
  if (failure.hasPicture) return complain("failure", failure.text);
  const why = homeless.includes(failure.id) ? failure.text : "This cannot be run.";
  const hasGood = state.good && state.good !== state.scenario;
  const kept = hasGood && !find("#curves").classList.contains("empty");
  const text = `${why}${kept ? " The pictures are of the last values that worked." : ""}`;
  notify("failure", text, hasGood ? { Undo: () => goTo(state.good) } : {}, true);
}

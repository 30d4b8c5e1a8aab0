// The groups of controls. Elements are kept from one answer to the next, since one may be in use.

import { KINDS } from "controls";
import { find, setText } from "parts";

const form = find("#form");
const groups = new Map();
const rows = new Map();
let send = null;
let marked = null;

export function onEdit(handler) {
  send = handler;
  form.onsubmit = (event) => event.preventDefault();
}

export function clearForm() {
  form.replaceChildren();
  groups.clear();
  rows.clear();
}

// `ahead` has the ids of controls that are to keep what the user has set.
export function showForm(described, ahead) {
  const hadFocus = form.contains(document.activeElement) && document.activeElement;
  const used = new Set();
  const rowsOf = (controls) => controls.map((control) => rowFor(control, ahead, used));
  const sections = described.map(({ id, title, controls, remove }) => {
    const group = groups.get(id) ?? groups.set(id, newGroup()).get(id);
    setText(group.title, title);
    group.section.classList.toggle("added", id.startsWith("intervention "));
    group.remove.hidden = !remove;
    group.remove.setAttribute("aria-label", `Remove: ${title}`);
    group.remove.onclick = () => send(remove);
    arrange(group.open, rowsOf(controls.filter((control) => !control.folded)));
    arrange(group.folded, rowsOf(controls.filter((control) => control.folded)));
    group.more.hidden = !group.folded.children.length;
    return group.section;
  });
  arrange(form, sections);
  for (const [id, { section }] of groups) if (!section.isConnected) groups.delete(id);
  for (const id of rows.keys()) if (!used.has(id)) rows.delete(id);
  if (hadFocus && hadFocus !== document.activeElement) {
    if (hadFocus.isConnected) reveal(hadFocus);
    (hadFocus.isConnected ? hadFocus : find("button", rows.get("add").row)).focus();
  }
}

// `errors` are texts by id. Returns the ids that have no control to stand beside.
export function showErrors(errors) {
  for (const [id, { row, error }] of rows) {
    const text = errors.get(id) ?? "";
    if (error.textContent === text) continue;
    error.textContent = text;
    for (const input of row.querySelectorAll("input, select")) {
      input.setAttribute("aria-invalid", Boolean(text));
    }
    if (text) reveal(row);
  }
  return [...errors.keys()].filter((id) => !rows.has(id));
}

export function showThreshold(found) {
  const row = rows.get(found?.path)?.row;
  if (marked !== row) marked?.setThreshold(null);
  marked = row?.setThreshold ? row : null;
  marked?.setThreshold(found);
}

function newGroup() {
  const section = document.createElement("section");
  const top = element(section, "div", "", { class: "top" });
  const title = element(top, "h2");
  const remove = element(top, "button", "Remove", { type: "button" });
  const [open, more] = [element(section, "div"), element(section, "details")];
  element(more, "summary", "More");
  return { section, title, remove, open, more, folded: element(more, "div") };
}

function rowFor(control, ahead, used) {
  const { id, type } = control;
  const isNew = rows.get(id)?.type !== type;
  if (isNew) {
    const row = document.createElement("div");
    row.className = `control ${type}`;
    row.dataset.id = id;
    const update = KINDS[type](row, (edit) => send({ ...edit, id }));
    const error = element(row, "p", "", { class: "error", role: "alert" });
    rows.set(id, { type, row, update, error });
  }
  used.add(id);
  rows.get(id).update(control, !isNew && ahead.has(id));
  return rows.get(id).row;
}

// Moves as few children as it can: one that is moved loses the pointer and the focus.
function arrange(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, place) => {
    if (parent.children[place] !== child) parent.insertBefore(child, parent.children[place] ?? null);
  });
}

function reveal(node) {
  const fold = node.closest("details");
  if (fold) fold.open = true;
}

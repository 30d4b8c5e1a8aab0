// Small things that several panels need.

export const find = (selector, root = document) => root.querySelector(selector);
export const findAll = (selector, root = document) => [...root.querySelectorAll(selector)];

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// `html` is from the report's template, which escapes all text.
export function setBlocks(container, html) {
  if (container.shown === html) return;
  for (const plot of findAll(".plot", container)) Plotly.purge(plot);
  container.innerHTML = container.shown = html;
  showFigures(container);
}

export function setNotes(container, notes) {
  if (notes.length || container.hasChildNodes()) container.replaceChildren();
  for (const note of notes) element(container, "p", note, { class: "note" });
}

export function setBusy(panel, isBusy) {
  panel.setAttribute("aria-busy", isBusy);
}

// A message at the foot of the window, in place of any other of its name. No text removes it.
export function notify(name, text = "", buttons = {}, isBad = false) {
  let notice = find(`#notices [data-name="${name}"]`);
  if (!text) return notice?.remove();
  notice ??= element(find("#notices"), "div", "", { "data-name": name });
  notice.classList.toggle("bad", isBad);
  if (notice.firstChild?.textContent === text) return;
  notice.replaceChildren();
  element(notice, "p", text);
  for (const [label, act] of Object.entries(buttons)) {
    element(notice, "button", label, { type: "button" }).onclick = act;
  }
}

export function complain(name, text) {
  notify(name, text, { Close: () => notify(name) }, true);
}

export function save(url, name) {
  const link = Object.assign(document.createElement("a"), { href: url, download: name });
  link.click();
}

export const COMPILING = "Compiling for this processor. That is done once, and can take a minute.";

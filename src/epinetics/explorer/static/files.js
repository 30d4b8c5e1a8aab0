// Adding a file: how it was understood, and the questions that its reader has.

import { complain, find, findAll, notify, setBusy, setNotes, setText } from "parts";
import { ask, cancel, upload } from "server";
import { edit, open } from "session";
import { opening, state } from "state";

const dialog = find("#reading");
const chart = new ChartPanel(find("figure", dialog));
const use = find(".primary", dialog);
const USES = { cases: "Lay these counts over", network: "Use this network", contacts: "Use these contacts" };

async function add(file) {
  const most = opening.most_upload_bytes;
  if (file.size > most) {
    const advice = "Name it when you start: epinetics explore FILE.";
    return complain("file", `${file.name} is over ${most / 1e6} MB, the limit for an added file. ${advice}`);
  }
  notify("file", `Adding ${file.name}…`);
  const { name, error } = await upload(file);
  notify("file");
  if (error) complain("file", error);
  else if (name?.toLowerCase().endsWith(".toml")) open({ do: "file", name });
  else if (name) askAbout(name);
}

// Without `answers`, it is read as it was the last time.
export async function askAbout(name, answers) {
  if (!answers) {
    dialog.classList.add("empty");
    setText(find("h2", dialog), name.split(/[/\\]/).at(-1));
    setText(find(".lead", dialog), "Reading…");
    setText(find(".error", dialog), "");
    find("details", dialog).open = false;
    if (!dialog.open) dialog.showModal();
  }
  use.disabled = true;
  setBusy(dialog, true);
  const end = await ask("reading", { name, answers }, (part) => part.reading && show(name, part));
  if (end.error || end.lost) setText(find(".error", dialog), end.error ?? "The server is gone.");
  if (!end.cancelled) setBusy(dialog, false);
}

function show(name, { reading, answers: given }) {
  const { kind, headline, usable, problem, questions, facts, table, notes } = reading;
  const answered = questions.filter(({ key, chosen }) => chosen || key in given);
  const answers = Object.fromEntries(answered.map(({ key, chosen }) => [key, chosen]));
  dialog.classList.remove("empty");
  setText(find(".lead", dialog), headline);
  setText(find(".error", dialog), problem);
  setNotes(find(".notes", dialog), notes);
  showQuestions(questions, (key, value) => askAbout(name, { ...answers, [key]: value }));
  showTable(find(".rows", dialog), table.header, table.rows);
  showTable(find(".facts", dialog), [], facts);
  find("figure", dialog).hidden = !reading.chart;
  if (reading.chart) chart.draw(reading.chart);
  setText(use, USES[kind]);
  use.disabled = !usable;
  use.onclick = () => {
    dialog.close();
    (state.scenario ? edit : open)({ do: "file", name, answers });
  };
}

function showQuestions(questions, answer) {
  const [needed, others] = findAll(".questions", dialog);
  const focused = document.activeElement.dataset.key;
  needed.replaceChildren();
  others.replaceChildren();
  for (const { key, label, choices, chosen, needed: isNeeded } of questions) {
    const row = element(isNeeded || chosen ? needed : others, "label", label);
    const select = element(row, "select", "", { "data-key": key });
    select.append(...choices.map((choice) => new Option(choice.label, choice.value)));
    select.value = chosen;
    select.onchange = () => answer(key, select.value);
    if (key === focused) select.focus();
  }
}

function showTable(container, header, rows) {
  container.replaceChildren();
  if (!rows.length) return;
  const table = element(element(container, "div", "", { class: "table", tabindex: 0 }), "table");
  for (const [tag, cells] of [["th", header], ...rows.map((row) => ["td", row])]) {
    const line = element(table, "tr");
    for (const cell of cells) element(line, tag, cell);
  }
}

const chooser = find("#file");
find("#add-file").onclick = () => chooser.click();
chooser.onchange = () => {
  if (chooser.files.length) add(chooser.files[0]);
  chooser.value = ""; // so that the same file can be chosen again
};
find(".cancel", dialog).onclick = () => dialog.close();
dialog.onclose = () => dialog.open || cancel("reading");

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  const { files } = event.dataTransfer;
  if (files.length === 1) add(files[0]);
  else complain("file", "Drop one file at a time, and a scenario after the files that it names.");
});

// The kinds of control. Each builds its elements once, and gives a function that updates them.

import { setText } from "parts";

const DAY = 86400000;
const STOPS = 200; // of a logarithmic slider
let count = 0;

const tidy = (number, digits = 12) => Number(number.toPrecision(digits));

function number(row, send) {
  const id = `control-${++count}`;
  const label = element(row, "label", "", { for: id });
  const [name, unit] = [element(label, "span"), element(label, "small")];
  const field = element(row, "input", "", { id, type: "text", inputmode: "decimal", autocomplete: "off" });
  const track = element(row, "div", "", { class: "track" });
  const slider = element(track, "input", "", { type: "range" });
  const mark = element(track, "i", "", { class: "mark", hidden: "" });
  const aboutMark = element(row, "p", "", { class: "about-mark", hidden: "" });
  let control, range, threshold, wasAhead;

  const share = (value) =>
    range.logarithmic
      ? Math.log(Math.max(value, range.min) / range.min) / Math.log(range.max / range.min)
      : (value - range.min) / (range.max - range.min);

  function slidValue() {
    if (!range.logarithmic) return tidy(slider.valueAsNumber);
    const value = range.min * (range.max / range.min) ** (slider.valueAsNumber / STOPS);
    return Math.round(tidy(value, 2));
  }

  function placeMark() {
    aboutMark.hidden = !threshold;
    setText(aboutMark, threshold?.text ?? "");
    aboutMark.title = threshold?.about ?? "";
    mark.hidden = !threshold || threshold.value > range.max;
    if (!mark.hidden) mark.style.setProperty("--at", share(threshold.value));
  }

  function setRange(wanted) {
    range = wanted;
    const { min, max, step } = range.logarithmic ? { min: 0, max: STOPS, step: 1 } : range;
    Object.assign(slider, { min, max, step });
  }

  function setSlider(value) {
    if (value === null) slider.value = slider.max; // as for "never"
    else if (slidValue() !== value) slider.value = range.logarithmic ? STOPS * share(value) : value;
    slider.setAttribute("aria-valuetext", `${field.value || control.blank} ${control.unit}`);
    row.classList.toggle("blank", value === null);
    placeMark();
  }

  // A slider that is let go at its end gets a longer range.
  function extend() {
    if (control.value < range.max || slider.matches(":active")) return;
    setRange(control.slider);
    setSlider(control.value);
  }

  slider.oninput = () => {
    const { dates } = control;
    const value = slidValue();
    const day = dates && new Date(Date.parse(dates.start) + Math.round(value * dates.days) * DAY);
    field.value = dates ? day.toISOString().slice(0, 10) : value;
    [field.isTyped, wasAhead] = [false, true];
    setSlider(value);
    send({ ...control.edit, text: field.value });
  };
  slider.onchange = () => setTimeout(() => control.value === slidValue() && extend());
  field.oninput = () => (field.isTyped = true);
  field.onchange = () => {
    [field.isTyped, wasAhead] = [false, true];
    send({ ...control.edit, text: field.value });
  };

  row.setThreshold = (found) => {
    threshold = found;
    const end = found && Number((1.5 * found.value).toPrecision(1));
    if (found?.value > range.max && end <= (range.limit ?? Infinity) && !slider.matches(":active")) {
      setRange({ ...range, max: end, step: 10 ** Math.floor(Math.log10(end / 100)) });
      setSlider(control.value);
    }
    placeMark();
  };

  // While `isAhead`, the user has set something that the scenario does not yet, or cannot, say.
  return (next, isAhead) => {
    if (!isAhead && !wasAhead && JSON.stringify(next) === JSON.stringify(control)) return;
    wasAhead = isAhead;
    const [before, isSlid] = [control, range && slidValue() === next.value];
    control = next;
    setText(name, `${control.label} `);
    setText(unit, control.unit);
    if (control.full_label) field.ariaLabel = slider.ariaLabel = `${control.full_label} ${control.unit}`;
    else slider.ariaLabel = label.textContent;
    row.classList.toggle("bound", Boolean(control.is_bound));
    if (field.type !== (control.dates ? "date" : "text")) field.type = control.dates ? "date" : "text";
    field.placeholder = control.blank;
    track.hidden = !control.slider;
    if (isAhead || field.isTyped) return;
    if (field.value !== control.text) field.value = control.text;
    if (!control.slider) return;
    // A range that went by the value would move under the pointer.
    const isHeld = control.slider.follows && before?.unit === control.unit;
    const isSame = range?.min === control.slider.min && before?.value === control.value;
    if (!(isHeld && (isSlid || isSame))) setRange(control.slider);
    setSlider(control.value);
    extend();
  };
}

function choice(row, send) {
  const id = `control-${++count}`;
  const label = element(row, "label", "", { for: id });
  const select = element(row, "select", "", { id });
  let options = [];
  select.onchange = () => options[select.selectedIndex].edit && send(options[select.selectedIndex].edit);
  return (control, isAhead) => {
    if (isAhead) return;
    setText(label, control.label);
    const labels = (listed) => JSON.stringify(listed.map((option) => option.label));
    if (labels(options) !== labels(control.options)) {
      select.replaceChildren(...control.options.map((option) => new Option(option.label)));
    }
    options = control.options;
    if (select.selectedIndex !== control.chosen) select.selectedIndex = control.chosen;
  };
}

function check(row, send) {
  const label = element(row, "label", "", { class: "check" });
  const [box, text] = [element(label, "input", "", { type: "checkbox" }), element(label, "span")];
  return (control, isAhead) => {
    setText(text, control.label);
    if (!isAhead) box.checked = control.on;
    box.onchange = () => send(control.edit);
  };
}

function words(row, send) {
  const [text, buttons] = [element(row, "p"), element(row, "div", "", { class: "actions" })];
  return (control) => {
    setText(text, control.text);
    while (buttons.children.length > control.buttons.length) buttons.lastChild.remove();
    control.buttons.forEach(({ label, edit }, place) => {
      const button = buttons.children[place] ?? element(buttons, "button", "", { type: "button" });
      setText(button, label);
      button.onclick = () => send(edit);
    });
  };
}

export const KINDS = { number, choice, check, words };

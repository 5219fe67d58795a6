// Small pieces that all the views use.
import { make } from "../parts/dom.js";
import { counted, parseNumber } from "../parts/numbers.js";

const NEXT_STEPS = {
  files: "The study has no tables yet. Next, drop your files",
  mapping: "Next, check which column is which, and save the mapping",
  network: 'The orders are read. Next, answer "Make a first network"',
};

const attempt = async (action) => action();
export const waiting = (words) => make("p", { class: "waiting", role: "status" }, words);
export const quiet = (...words) => make("p", { class: "quiet" }, words);
export const row = (...children) => make("div", { class: "row" }, children);
export const section = (title, ...children) =>
  make("section", {}, title && make("h2", {}, title), ...children);
export const fill = (box, ...children) => box.replaceChildren(...children.flat().filter(Boolean));
export const address = (study, view, file) =>
  `#/${[study, view, file].filter(Boolean).map(encodeURIComponent).join("/")}`;

export function complain(error) {
  const box = document.getElementById("messages");
  box.replaceChildren(
    make(
      "div",
      {},
      make("span", { class: "lines" }, error.message),
      make("button", { onclick: () => box.replaceChildren() }, "Close"),
    ),
  );
}

// A button that waits for its action, and shows why if that fails.
export function button(text, action, classes) {
  const element = make("button", { type: "button", class: classes }, text);
  element.addEventListener("click", async () => {
    document.getElementById("messages").replaceChildren();
    element.disabled = true;
    await attempt(action).catch(complain);
    element.disabled = false;
  });
  return element;
}

// Each choice is a value, or [value, text].
export function select(label, choices, chosen, onchange) {
  const options = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  return make(
    "select",
    { "aria-label": label, ...(onchange && { onchange }) },
    options.map(([value, text]) => make("option", { value, selected: value === chosen }, text)),
  );
}

export const input = (label, value, attributes = {}) =>
  make("input", { "aria-label": label, value: value ?? "", ...attributes });

export function checkbox(text, checked) {
  const box = make("input", { type: "checkbox", checked: Boolean(checked) });
  return { box, label: make("label", {}, box, text) };
}

// A blank gives null, and anything else must be a number.
export function numberIn(field) {
  if (!field.value.trim()) return null;
  const value = parseNumber(field.value);
  if (Number.isNaN(value))
    throw new Error(`${field.getAttribute("aria-label")}: '${field.value}' is not a number.`);
  return value;
}

// Resolves to true if the user agrees. The fields can be read afterwards.
export function ask(question, agree, ...fields) {
  const dialog = make(
    "dialog",
    {},
    make(
      "form",
      { method: "dialog" },
      make("h2", {}, question),
      ...fields,
      row(make("button", { class: "main", value: "yes" }, agree), make("button", { value: "" }, "Cancel")),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    }),
  );
}

export function dropZone(words, onFiles) {
  const take = (files) => attempt(() => onFiles([...files])).catch(complain);
  const chooser = make("input", {
    type: "file",
    multiple: true,
    "aria-label": "Choose files",
    onchange: () => take(chooser.files),
  });
  const zone = make("div", { class: "drop" }, make("p", {}, words), chooser);
  for (const name of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name === "drop") take(event.dataTransfer.files);
    });
  }
  return zone;
}

// How a check came out, or what a new study needs next.
function verdict(study, { valid, next_step: step, problems }) {
  if (valid) return make("p", { class: "good" }, "The tables are valid.");
  const errors = problems.filter((problem) => problem.level === "error").length,
    files = address(study.name, "files"),
    where = location.hash === files ? [] : [" under ", make("a", { href: files }, "Files")];
  return step
    ? make("p", { class: "notice" }, NEXT_STEPS[step], where, ".")
    : make("p", { class: "error" }, `Mend ${counted(errors, "error")} before a run.`);
}

// The errors and warnings of a check. One that names a file leads to its cell.
export function problemList(
  study,
  check,
  goTo = (problem) => {
    location.hash = address(study.name, "tables", problem.file);
  },
) {
  const item = (problem) =>
    make(
      "li",
      { class: `${problem.level} lines` },
      problem.file
        ? make("button", { class: "link", onclick: () => goTo(problem) }, problem.text)
        : problem.text,
    );
  return [verdict(study, check), make("ul", { class: "problems" }, check.problems.map(item))];
}

export const notReady = (study, check) => section("The study is not ready", ...problemList(study, check));

// The study's settings as forms. Only what the user changes is written, so the rest of params.yaml stays as it is.
import { make, table } from "../parts/dom.js";
import { capital } from "../parts/numbers.js";
import { scenarioSections } from "./scenarios.js";
import { fromShown, shownUnit, toShown } from "./shares.js";
import {
  button,
  checkbox,
  fill,
  input,
  numberIn,
  problemList,
  quiet,
  row,
  section,
  select,
} from "./widgets.js";

// A control is { keys, value() }: where its setting lies, and what it is now. null means the default.
function declaredField(keys, field, given) {
  const placeholder = field.default === null || Array.isArray(field.default) ? "" : String(field.default);
  if (field.kind === "yes or no") {
    const box = input(field.name, "", { type: "checkbox", checked: Boolean(given ?? field.default) });
    return {
      keys,
      element: box,
      value: () => (box.checked === Boolean(field.default) && given == null ? null : box.checked),
    };
  }
  const element =
    field.kind === "choice"
      ? select(
          field.name,
          [["", `Default${placeholder && `: ${placeholder}`}`], ...field.choices],
          given ?? "",
        )
      : input(field.name, [given ?? ""].flat().join(", "), {
          placeholder,
          type: field.kind === "date" ? "date" : "text",
        });
  const readers = {
    number: () => (field.choices.includes(element.value.trim()) ? element.value.trim() : numberIn(element)),
    list: () => (element.value.trim() ? element.value.split(",").map((each) => each.trim()) : null),
  };
  return { keys, element, value: readers[field.kind] ?? (() => element.value.trim() || null) };
}

function fieldsSection(title, study, fields, group, controls) {
  const lines = fields.flatMap((field) => {
    const control = declaredField(
      group ? [group, field.name] : [field.name],
      field,
      (group ? study.settings[group] : study.settings)?.[field.name],
    );
    controls.push(control);
    return [
      make("span", {}, capital(field.name.replaceAll("_", " "))),
      control.element,
      make("span", { class: "quiet" }, field.meaning),
    ];
  });
  return fields.length > 0 && section(title, make("div", { class: "fields" }, lines));
}

function objectivesSection(study, objectives, controls) {
  const given = [
    study.settings.objectives ?? objectives.filter((each) => each.in_use).map((each) => each.name),
  ].flat();
  const ranks = objectives.map(({ name }) =>
    select(
      `Priority of ${name}`,
      [
        ["", "Not optimised"],
        ["1", "First"],
        ["2", "Second"],
        ["3", "Third"],
      ],
      String(given.indexOf(name) + 1 || ""),
    ),
  );
  const ranked = () =>
    objectives
      .map(({ name }, at) => [Number(ranks[at].value), name])
      .filter(([rank]) => rank)
      .sort(([a], [b]) => a - b)
      .map(([, name]) => name);
  controls.push({ keys: ["objectives"], value: () => (ranked().length ? ranked() : null) });
  const field = (group, name, read) => {
    const setting = `${group}.${name}`,
      shown = toShown(setting, objectives, study.settings[group]?.[name]),
      element = input(`${group} of ${name}`, shown, { class: "short" });
    controls.push({ keys: [group, name], value: () => fromShown(setting, objectives, read(element)) });
    return [element, make("small", { class: "quiet" }, shownUnit(setting, objectives))];
  };
  const rows = objectives.map(({ name, label, meaning, share }, at) => [
    [capital(label), make("small", { class: "quiet" }, meaning)],
    ranks[at],
    field("prices", name, numberIn),
    field("caps", name, numberIn),
    !share && field("units", name, (element) => element.value.trim() || null),
  ]);
  return section(
    "Objectives",
    quiet(
      "Two objectives give a trade-off. A price says what a unit is worth, in the money of the first. A cap is the worst value allowed.",
    ),
    make("div", { class: "scrolling" }, table(["", "Priority", "Price", "Cap", "Unit"], rows, 5)),
  );
}

function questionsSection(study, controls) {
  const { baseline, examine, methods } = study.settings,
    ownBaseline = baseline && baseline !== "existing";
  const today = select(
    "Today",
    [
      ["", "The order history, if there is one"],
      ["existing", "The existing sites, with their best flows"],
    ],
    baseline ?? "",
  );
  const words = { stress: "What if a site is lost", sites: "Which site decisions are safe" };
  const boxes = study.forms.examine.map((name) => ({
    name,
    ...checkbox(words[name], [examine].flat().includes(name)),
  }));
  const asked = () => [
    ...[examine ?? []].flat().filter((name) => !(name in words)),
    ...boxes.filter(({ box }) => box.checked).map(({ name }) => name),
  ];
  const several = [methods ?? []].flat().length > 1;
  const method = select(
    "Method",
    [["", "Chosen for the model and its size"], ...study.forms.methods],
    [methods ?? ""].flat()[0],
  );
  controls.push(
    { keys: ["baseline"], value: () => today.value || null },
    { keys: ["examine"], value: () => (asked().length ? asked() : null) },
    { keys: ["methods"], value: () => (method.value ? [method.value] : null) },
  );
  return section(
    "Comparisons",
    study.model === "design" && row("Today is", ownBaseline ? `the plan in ${baseline}` : today),
    row(...boxes.map(({ label }) => label)),
    row("Method", several ? methods.join(", ") : method),
  );
}

export async function settingsView(box, study) {
  const check = await study.api.get("check"),
    controls = [];
  const hasHistory = study.files.some(({ table }) => table === "shipments");
  const sections = [
    objectivesSection(study, check.objectives, controls),
    hasHistory && fieldsSection("The order history", study, study.forms.shipments, "shipments", controls),
    fieldsSection("Options", study, study.forms.options, "options", controls),
    questionsSection(study, controls),
    fieldsSection("Solving", study, study.forms.solving, "", controls),
    fieldsSection("Reading the files", study, study.forms.read, "read", controls),
  ];
  const before = controls.map((control) => JSON.stringify(control.value()));
  const edits = () =>
    controls
      .map((control) => [control.keys, control.value()])
      .filter(([, value], at) => JSON.stringify(value) !== before[at]);
  const save = () =>
    button(
      "Save the settings",
      async () => {
        if (!edits().length) throw new Error("Nothing has changed.");
        await study.editSettings(
          edits(),
          `Set ${edits()
            .map(([keys]) => keys.join("."))
            .join(", ")}`,
        );
        await study.redraw();
      },
      "main",
    );
  const unsaved = make("span", { class: "warning", role: "status" });
  const form = make(
    "div",
    {
      oninput: () => {
        study.hasUnsavedInput = true;
        unsaved.textContent = "Your changes are not saved yet.";
      },
    },
    sections,
    make("div", { class: "row saving" }, save(), unsaved),
  );
  fill(
    box,
    make(
      "div",
      { class: "cards wide-first" },
      form,
      make(
        "div",
        {},
        section("Check", ...problemList(study, check)),
        scenarioSections(study, check.objectives, edits),
      ),
    ),
  );
}

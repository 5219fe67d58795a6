// Forms for a study's scenarios and sweeps. `pending()` gives the settings that are typed but not saved, so that they are not lost.
import { make } from "../parts/dom.js";
import { listing, parseNumber } from "../parts/numbers.js";
import { cellsForm, describeChange } from "./changes.js";
import { fromShown, shownUnit } from "./shares.js";
import { button, input, quiet, row, section, select } from "./widgets.js";

const flat = (settings, prefix = "") =>
  Object.entries(settings).flatMap(([key, value]) =>
    value?.constructor === Object
      ? flat(value, `${prefix}${key}.`)
      : [`${prefix}${key}: ${[value].flat().join(", ")}`],
  );

function describeScenario({ open, close, changes = [], one_off_costs: countsOneOff, ...settings }) {
  const sites = (verb, names) => (names ? [`${verb} ${listing(Object.values(names).flat(), 4)}`] : []);
  return [
    ...sites("open:", open),
    ...sites("closed:", close),
    ...changes.map(describeChange),
    ...flat(settings),
    ...(countsOneOff ? ["with opening and closing costs"] : []),
  ].join("; ");
}

// The server nests a dotted name, so that the sweep of caps.co2 arrives as { caps: { co2: [...] } }.
function sweepsIn(nested, prefix = "") {
  const isGroup = (value) =>
    value?.constructor === Object &&
    !value.table &&
    Object.values(value).every((each) => typeof each === "object");
  return Object.entries(nested).flatMap(([key, value]) =>
    isGroup(value) ? sweepsIn(value, `${prefix}${key}.`) : [[prefix + key, value]],
  );
}

function inWords(setting, objectives) {
  const [group, name] = setting.split("."),
    label = objectives.find((each) => each.name === name)?.label,
    unit = shownUnit(setting, objectives);
  const words = { caps: `the cap on ${label}`, prices: `the price of ${label}` }[group];
  return (words ?? name.replaceAll("_", " ")) + (unit && ` (${unit})`);
}

function numbers(field) {
  const values = field.value
    .split(/[;\s]+/)
    .filter(Boolean)
    .map((each) => parseNumber(each.replace(/%$|,$/, "")));
  if (!values.length || values.some(Number.isNaN)) throw new Error("Give numbers, with ; between them.");
  return values;
}

// What to vary: a column of the data, or a number among the settings. `chosen(values)` gives a change or a setting.
function varyingForm(study, objectives, label, example) {
  const numeric = (group) =>
    study.forms[group].filter((field) => field.kind === "number").map((field) => `${group}.${field.name}`);
  const settings = [
    ...["caps", "prices"].flatMap((group) => objectives.map(({ name }) => `${group}.${name}`)),
    ...numeric("options"),
    ...(study.files.some(({ table }) => table === "shipments") ? numeric("shipments") : []),
  ];
  const cells = cellsForm(study),
    data = make("span", { class: "row" }, cells.fields),
    values = input(`Values of the ${label}`, "", { placeholder: example });
  const how = select(
    `What the ${label} varies`,
    [
      ["scale", "Change by per cent"],
      ["set", "Set a column to"],
      ...settings.map((name) => [name, `Set ${inWords(name, objectives)} to`]),
    ],
    "scale",
    () => {
      data.style.display = how.value.includes(".") ? "none" : "";
    },
  );
  function chosen(pick) {
    const given = numbers(values);
    if (how.value.includes("."))
      return { setting: how.value, value: pick(given.map((each) => fromShown(how.value, objectives, each))) };
    const percents = given.map((each) => `${each < 0 ? "" : "+"}${each}%`);
    return { change: { ...cells.chosen(), [how.value]: pick(how.value === "scale" ? percents : given) } };
  }
  return { fields: [row(how, values), data], chosen };
}

export function scenarioSections(study, objectives, pending) {
  const save = (keys, value, message) =>
    study.editSettings([...pending(), [keys, value]], message).then(study.redraw);
  const listed = (group, entries, describe, what) =>
    make(
      "ul",
      {},
      entries.map(([name, each]) =>
        make(
          "li",
          {},
          make("strong", {}, name),
          " ",
          describe(each ?? {}),
          " ",
          button(
            "Remove",
            () => save([group, ...name.split(".")], null, `Remove the ${what} ${name}`),
            "link",
          ),
        ),
      ),
    );
  const named = (field) => {
    if (!field.value.trim() || field.value.includes("."))
      throw new Error("Give it a name, with no full stop in it.");
    return field.value.trim();
  };

  const scenarioName = input("Scenario's name", "", { placeholder: "growth" }),
    scenario = varyingForm(study, objectives, "scenario", "30");
  function addScenario() {
    const name = named(scenarioName),
      { change, setting, value } = scenario.chosen((given) => given[0]);
    if (setting) return save(["scenarios", name, ...setting.split(".")], value, `Add the scenario ${name}`);
    return save(
      ["scenarios", name, "changes"],
      [...(study.settings.scenarios?.[name]?.changes ?? []), change],
      `Add the scenario ${name}`,
    );
  }
  const sweepName = input("Sweep's name", "", { placeholder: "freight" }),
    sweep = varyingForm(study, objectives, "sweep", "10; 20; 30");
  function addSweep() {
    const { change, setting, value } = sweep.chosen((given) => given),
      name = setting ?? named(sweepName);
    return save(["sweep", name], change ?? value, `Sweep ${name}`);
  }
  const describeAxis = (axis) =>
    axis.table ? describeChange(axis) : Array.isArray(axis) ? axis.join(", ") : flat(axis).join("; ");
  return [
    section(
      "Scenarios",
      listed("scenarios", Object.entries(study.settings.scenarios ?? {}), describeScenario, "scenario"),
      quiet(
        "A run solves the study as it is, and each scenario. Use a name again to add a change to that scenario.",
      ),
      row("Name", scenarioName),
      ...scenario.fields,
      row(button("Add the scenario", addScenario)),
    ),
    section(
      "Sweeps",
      listed("sweep", sweepsIn(study.settings.sweep ?? {}), describeAxis, "sweep"),
      quiet("A sweep solves every scenario at each of its values."),
      row("Name", sweepName),
      ...sweep.fields,
      row(button("Add the sweep", addSweep)),
    ),
  ];
}

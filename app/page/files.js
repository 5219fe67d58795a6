// Saying which file is which table, and which of its columns is which of ours. It starts from our guess.
import { make, table } from "../parts/dom.js";
import { counted, rounded } from "../parts/numbers.js";
import { firstNetworkSection } from "./first-network.js";
import { placesSection } from "./places.js";
import { ask, button, dropZone, fill, problemList, quiet, row, section, select, waiting } from "./widgets.js";

const fold = (title) =>
  title
    .replace(/(\(.*\)|\[.*\])\s*$/, "")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");

function removeButton(study, file) {
  const remove = async () => {
    if (await ask(`Remove ${file}? It stays in the versions.`, "Remove"))
      await study.change(() => study.api.remove("file", { file })).then(study.redraw);
  };
  return study.editable && button("Remove the file", remove, "link");
}

// The form for one file. `chosen()` gives its table, and the title for each column whose name differs from ours.
function fileForm(study, layout, guess) {
  const guessed =
    Object.keys(guess.tables).find((ours) => [guess.tables[ours]].flat().includes(layout.name)) ??
    layout.table ??
    "";
  const columns = make("div", { class: "fields" }),
    which = select(
      `The table in ${layout.file}`,
      [["", "Not used"], ...study.tables.map((each) => each.name)],
      guessed,
      draw,
    );
  let choices = [];
  function draw() {
    const declared = study.tables.find((each) => each.name === which.value),
      renamed = guess.columns[which.value] ?? {};
    choices = (declared?.columns ?? []).map((column) => {
      const title =
        layout.titles.find((each) => fold(each) === fold(renamed[column.name] ?? column.name)) ?? "";
      return [
        column,
        select(
          `${layout.file}: ${column.name}`,
          [["", column.required ? "Choose a column" : "None"], ...layout.titles.filter(Boolean)],
          title,
        ),
      ];
    });
    fill(
      columns,
      choices.flatMap(([column, choice]) => [
        make("span", {}, column.name),
        choice,
        make("span", { class: "quiet" }, column.meaning),
      ]),
    );
  }
  draw();
  const settled =
    layout.table === guessed &&
    !guess.is_guess &&
    choices.every(([column, choice]) => choice.value || !column.required);
  const element = make(
    "section",
    {},
    make("h2", {}, layout.file, " ", make("span", { class: "quiet" }, counted(layout.rows, "row"))),
    row("This is the table", which, removeButton(study, layout.file)),
    make(
      "details",
      { open: !settled },
      make("summary", {}, "Columns and first rows"),
      make("div", { class: "scrolling preview" }, table(layout.titles, layout.preview, layout.titles.length)),
      make("p"),
      columns,
    ),
  );
  const renamed = () =>
    choices
      .filter(([column, choice]) => choice.value && fold(choice.value) !== fold(column.name))
      .map(([column, choice]) => [column.name, choice.value]);
  return {
    element,
    layout,
    isNewGuess: Boolean(guessed) && !layout.table,
    chosen: () => ({ table: which.value, columns: Object.fromEntries(renamed()) }),
  };
}

function readSettings(study, forms) {
  const names = {},
    columns = {};
  for (const { layout, chosen } of forms) {
    const own = chosen();
    if (own.table) names[own.table] = [...(names[own.table] ?? []), layout.name];
    if (Object.keys(own.columns).length) columns[own.table] = own.columns;
  }
  for (const { layout, chosen } of forms) {
    const namesake = study.tables.find(({ name }) => fold(name) === fold(layout.name) && !names[name]);
    if (namesake && !chosen().table)
      throw new Error(
        `${layout.file} has the name of a table, so it is always read. To leave it out, remove it.`,
      );
  }
  const tables = Object.entries(names)
    .filter(([ours, theirs]) => theirs.length > 1 || fold(theirs[0]) !== fold(ours))
    .map(([ours, theirs]) => [ours, theirs.length > 1 ? theirs : theirs[0]]);
  return [
    [["read", "tables"], tables.length ? Object.fromEntries(tables) : null],
    [["read", "columns"], Object.keys(columns).length ? columns : null],
  ];
}

function understood(check) {
  const line = (each) => [
    each.table,
    each.source,
    each.rows.toLocaleString("en-US"),
    [
      ...Object.entries(each.totals).map(([column, total]) => `${column} sums to ${rounded(total, 6)}.`),
      ...each.notes,
    ].join(" "),
  ];
  return [
    ...check.history.map((sentence) => make("p", {}, sentence)),
    check.understood.length > 0 &&
      table(["Table", "From", "Rows", "What was read"], check.understood.map(line), 4),
  ];
}

export async function filesView(box, study) {
  const [guess, ...layouts] = await Promise.all([
    study.api.get("guess"),
    ...study.files.map(({ file }) => study.api.get("file", { file }).catch((error) => ({ file, error }))),
  ]);
  const forms = layouts.filter(({ error }) => !error).map((layout) => fileForm(study, layout, guess)),
    progress = make("div"),
    found = make("div", {}, waiting("Checking…"));
  async function add(files) {
    try {
      for (const file of files) {
        if (
          study.files.some((each) => each.file === file.name) &&
          !(await ask(`Replace ${file.name}? The old one stays in the versions.`, "Replace"))
        )
          continue;
        fill(progress, waiting(`Copying ${file.name}…`));
        await study.change(() => study.api.upload(file));
      }
    } finally {
      study.redraw();
    }
  }
  const save = () =>
    button(
      "Save the mapping",
      () => study.editSettings(readSettings(study, forms), "Map the files and columns").then(study.redraw),
      guess.is_guess && "main",
    );
  const copy = () => study.change(() => study.api.post("editable-copy")).then(study.redraw);
  fill(
    box,
    make(
      "div",
      { class: "cards" },
      make(
        "div",
        {},
        section(
          "Files",
          study.editable
            ? dropZone("Drop more files here.", add)
            : row("These tables cannot be edited where they are.", button("Make an editable copy", copy)),
          progress,
          guess.is_guess &&
            make(
              "p",
              { class: "notice" },
              "We have guessed which columns are which. Check the guess below, and save it.",
            ),
          forms.length
            ? row(save())
            : quiet("There is no file yet. Drop one here, or add an empty table under Tables."),
        ),
        layouts
          .filter(({ error }) => error)
          .map(({ file, error }) =>
            section(file, make("p", { class: "error lines" }, error.message), removeButton(study, file)),
          ),
        forms.toSorted((a, b) => b.isNewGuess - a.isNewGuess).map((form) => form.element),
        forms.length > 1 && row(save()),
      ),
      found,
    ),
  );
  const check = await study.api.get("check");
  fill(
    found,
    check.first_network && firstNetworkSection(study, check.first_network),
    check.unplaced.length > 0 && placesSection(study, check.unplaced),
    section(
      "What was understood",
      ...problemList(study, check),
      make("div", { class: "scrolling" }, understood(check)),
    ),
  );
}

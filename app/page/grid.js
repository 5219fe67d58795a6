// One file in a grid. The server sorts, filters and pages, so that the browser never holds more than a page.
// Every edit is saved at once, as a version.
import { make } from "../parts/dom.js";
import { counted } from "../parts/numbers.js";
import { changeAllDialog, newColumnDialog, parsePasted } from "./grid-edits.js";
import { TabulatorFull as Tabulator } from "./vendor/tabulator.js";
import { ask, button, complain, fill, quiet, row } from "./widgets.js";

const PAGE_ROWS = 100;
const positionOf = (field) => Number(field.slice(1));

// Saving drops blank lines above the header, and the rows then get other numbers.
const sameNumbering = (a, b) =>
  a.rows === b.rows && a.last_row === b.last_row && String(a.titles) === String(b.titles);

export class Grid {
  #marks = [];
  #undo = [];
  #saving = Promise.resolve();
  #view = { filters: {} };

  constructor(box, study, file, onSaved) {
    Object.assign(this, { box, study, file, onSaved });
  }

  async open() {
    this.layout = await this.study.api.get("file", { file: this.file });
    this.declared = this.study.tables.find((each) => each.name === this.layout.table);
    const element = make("div", { onpaste: (event) => this.#paste(event) });
    this.count = make("span", { class: "quiet", role: "status" });
    this.table?.destroy();
    fill(
      this.box,
      make("h2", {}, this.file),
      quiet(this.declared?.meaning ?? "This file is not used. Say which table it is under Files."),
      row(
        ...(this.layout.editable
          ? this.#tools()
          : ["This file cannot be edited here. Make an editable copy under Files."]),
        this.count,
      ),
      element,
    );
    this.table = new Tabulator(element, this.#options());
    this.table.on("cellEdited", (cell) =>
      this.#save(
        { cells: [[cell.getData().number, positionOf(cell.getField()), cell.getValue() ?? ""]] },
        false,
      ).catch(complain),
    );
    await new Promise((resolve) => this.table.on("dataProcessed", resolve));
  }

  #options() {
    return {
      columns: this.layout.titles.map((title, at) => this.#column(title, at)),
      rowHeader: { field: "number", title: "Row", headerSort: false, hozAlign: "right", width: 72 },
      index: "number",
      maxHeight: "56vh",
      layout: "fitData",
      placeholder: "No rows",
      selectableRange: 1,
      editTriggerEvent: "dblclick",
      headerFilterLiveFilterDelay: 350,
      pagination: true,
      paginationMode: "remote",
      paginationSize: PAGE_ROWS,
      sortMode: "remote",
      filterMode: "remote",
      dataLoader: false,
      ajaxURL: "page",
      ajaxRequestFunc: (_url, _config, wanted) => this.#page(wanted),
      rowFormatter: (line) => this.#markRow(line),
    };
  }

  #column(title, at) {
    const column = this.declared?.columns.find((each) => each.name === this.layout.read_as[at]);
    const meaning = column
      ? `${column.meaning}.${column.blank ? ` If blank: ${column.blank}.` : ""}`
      : "This column is not used.";
    // Tabulator would take a title for markup, so it gets an element.
    const heading = () =>
      make(
        "div",
        { title: meaning },
        title,
        make("small", {}, column ? column.meaning.split(":")[0] : "Not used"),
        column?.unit && make("small", {}, `in ${column.unit}`),
      );
    return {
      field: `c${at}`,
      titleFormatter: heading,
      width: 165,
      hozAlign: column?.numeric ? "right" : "left",
      editor: this.layout.editable && "input",
      headerFilter: "input",
      headerFilterPlaceholder: column?.numeric ? "Filter, as >100" : "Filter",
      headerFilterParams: { elementAttributes: { "aria-label": `Filter ${title}` } },
    };
  }

  async #page({ page, sort: [sort] = [], filter = [] }) {
    const filters = Object.fromEntries(filter.map(({ field, value }) => [positionOf(field), value]));
    this.#view = { filters, ...(sort && { sort: positionOf(sort.field), descending: sort.dir === "desc" }) };
    const found = await this.study.api.post("file/page", this.#view, {
      file: this.file,
      start: (page - 1) * PAGE_ROWS,
      count: PAGE_ROWS,
    });
    this.shown = found.shown;
    this.drawn = this.layout;
    this.stamp = found.stamp;
    this.count.textContent = counted(found.shown, "row") + (filter.length ? " pass the filters" : "");
    const data = found.rows.map((cells, at) => ({
      number: found.numbers[at],
      ...Object.fromEntries(cells.map((text, n) => [`c${n}`, text])),
    }));
    return { last_page: Math.max(1, Math.ceil(found.shown / PAGE_ROWS)), data };
  }

  #tools() {
    const range = () => this.table.getRanges()[0],
      chosenColumn = () =>
        positionOf(
          range()
            ?.getColumns()
            .find((each) => each.getField() !== "number")
            ?.getField() ?? "c0",
        );
    const withEdit = (dialog) => async () => {
      const edit = await dialog();
      if (edit) await this.#save(edit);
    };
    this.undoButton = button("Undo", () => this.#undoLast());
    return [
      button("Add a row", () => this.#addRow()),
      button(
        "Delete the chosen rows",
        () =>
          this.shown &&
          this.#save({
            deleted_rows: range()
              .getRows()
              .map((line) => line.getData().number),
          }),
      ),
      this.declared &&
        button(
          "Add a column",
          withEdit(() => newColumnDialog(this.declared, this.layout)),
        ),
      button(
        "Delete the chosen column",
        withEdit(
          async () =>
            (await ask(`Delete the column ${this.layout.titles[chosenColumn()]}?`, "Delete")) && {
              deleted_column: chosenColumn(),
            },
        ),
      ),
      button(
        "Change all shown rows",
        withEdit(() => changeAllDialog(this.layout, chosenColumn(), this.#view, this.shown)),
      ),
      this.undoButton,
    ];
  }

  // A row of blanks would not be kept in a file, so the new row's values are asked for first.
  async #addRow() {
    const fields = this.layout.titles.map((title) => make("input", { "aria-label": title }));
    const lines = fields.flatMap((field, at) => [
      make("span", {}, this.layout.titles[at]),
      field,
      make("span"),
    ]);
    if (!(await ask("Add a row", "Add", make("div", { class: "fields" }, lines)))) return;
    await this.#save({ new_rows: [fields.map((field) => field.value)] });
    await this.table.setPage("last");
  }

  // Pasted cells overwrite from the chosen cell on, and rows beyond the table's end are added.
  #paste(event) {
    if (event.target.closest("input") || !this.layout.editable) return;
    event.preventDefault();
    const pasted = parsePasted(event.clipboardData.getData("text/plain")),
      range = this.shown ? this.table.getRanges()[0] : null;
    const first = range?.getColumns().find((each) => each.getField() !== "number"),
      left = first ? positionOf(first.getField()) : 0;
    const start = range
      ? (this.table.getPage() - 1) * PAGE_ROWS + this.table.getRows().indexOf(range.getRows()[0])
      : 0;
    if (pasted.some((cells) => left + cells.length > this.layout.titles.length))
      return complain({
        message: "What you pasted has more columns than the table. Add those columns first.",
      });
    this.#save({ pasted: { view: this.#view, row: start, column: left, texts: pasted } }).catch(complain);
  }

  // Saves wait for each other, as each needs the stamp that the one before left.
  #save(edit, redraws = true) {
    const seen = this.drawn,
      namesRows = edit.cells || edit.deleted_rows;
    return this.#inTurn(async () => {
      if (namesRows && !sameNumbering(seen, this.layout))
        throw new Error("The edit before moved the rows, so this one was not saved. Make it again.");
      const { before } = await this.study.api.post(
        "file/edit",
        { ...edit, stamp: this.stamp },
        { file: this.file },
      );
      this.#undo.push(before);
    }, redraws);
  }

  #undoLast() {
    if (!this.#undo.length)
      throw new Error("There is no edit of this table to undo. Earlier ones are under Versions.");
    return this.#inTurn(async () => {
      await this.study.api.post(
        "file/undo",
        { revision: this.#undo.at(-1), stamp: this.stamp },
        { file: this.file },
      );
      this.#undo.pop();
    }, true);
  }

  #inTurn(work, redraws) {
    const turn = this.#saving.then(() =>
      this.study.change(async () => {
        try {
          await work();
        } catch (error) {
          await this.open();
          throw error;
        }
        const layout = await this.study.api.get("file", { file: this.file });
        const sameColumns = String(layout.titles) === String(this.layout.titles);
        Object.assign(this, { layout, stamp: layout.stamp });
        this.onSaved();
        if (!sameColumns) await this.open();
        else if (redraws || !sameNumbering(layout, this.drawn))
          await this.table.setPage(Math.min(this.table.getPage(), Math.ceil(layout.rows / PAGE_ROWS) || 1));
      }),
    );
    this.#saving = turn.catch(() => {});
    return turn;
  }

  mark(problems) {
    this.#marks = problems;
    for (const line of this.table?.getRows() ?? []) this.#markRow(line);
  }

  #positionsOf(named) {
    const names = (named ?? "").split(", ");
    return [...this.layout.titles.keys()].filter((at) =>
      names.some(
        (name) =>
          name && (this.layout.titles[at].split(/\s*[([]/)[0] === name || this.layout.read_as[at] === name),
      ),
    );
  }

  #markRow(line) {
    const own = this.#marks.filter((problem) => problem.row === line.getData().number);
    for (const cell of line.getCells()) {
      const at = cell.getField() === "number" ? -1 : positionOf(cell.getField());
      const found = own.filter((problem) => at < 0 || this.#positionsOf(problem.column).includes(at)),
        element = cell.getElement();
      for (const level of ["error", "warning"])
        element.classList.toggle(`has-${level}`, found[0]?.level === level);
      element.title = found.map((problem) => problem.text).join("\n");
    }
  }

  async showCell(number, column) {
    if (number == null) return;
    if (this.#view.sort !== undefined || Object.keys(this.#view.filters).length) await this.open();
    const { position } = await this.study.api.get("file/position", { file: this.file, row: number });
    await this.table.setPage(Math.floor(position / PAGE_ROWS) + 1);
    const line = this.table.getRow(number);
    if (!line) return;
    await line.scrollTo("center", false);
    const cell = line.getCell(`c${this.#positionsOf(column)[0] ?? 0}`);
    this.table.addRange(cell, cell);
  }
}

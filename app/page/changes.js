// A form for a change to the data: which column, in which rows. What-if questions, scenarios and sweeps all use it.
import { make } from "../parts/dom.js";
import { fill, input, select } from "./widgets.js";

export function describeChange({ table, column, where = {}, scale, set }) {
  const rows = Object.entries(where)
    .map(([key, names]) => ` where ${key} is ${[names].flat().join(" or ")}`)
    .join(",");
  const factor = (each) =>
    typeof each === "number"
      ? `${each >= 1 ? "+" : "−"}${Math.abs(Math.round(1e4 * (each - 1)) / 100)}%`
      : each;
  return `${table}: ${column}${rows} ${scale === undefined ? `set to ${[set].flat().join(", ")}` : [scale].flat().map(factor).join(", ")}`;
}

// `chosen()` gives the table, the column and `where`.
export function cellsForm(study) {
  const present = study.files
    .map(({ table }) => (table === "shipments" ? "demand" : table))
    .filter((table) => table !== "coordinates");
  const tables = study.tables.filter(
    (each) => present.includes(each.name) && each.columns.some((column) => column.numeric && !column.key),
  );
  const columnBox = make("span"),
    keyBox = make("span"),
    names = input("Only these names", "", { placeholder: "names, with ; between", hidden: true });
  const table = select(
    "Table to change",
    tables.map((each) => each.name),
    "demand",
    draw,
  );
  function draw() {
    const columns = tables[table.selectedIndex]?.columns ?? [];
    fill(
      columnBox,
      select(
        "Column to change",
        columns.filter((each) => each.numeric && !each.key).map((each) => each.name),
      ),
    );
    const keys = columns.filter((each) => !each.numeric).map((each) => [each.name, `where ${each.name} is`]);
    fill(
      keyBox,
      select("Rows to change", [["", "in all rows"], ...keys], "", (event) => {
        names.hidden = !event.target.value;
      }),
    );
    names.hidden = true;
  }
  draw();
  function chosen() {
    const key = keyBox.firstChild.value,
      listed = names.value
        .split(";")
        .map((name) => name.trim())
        .filter(Boolean);
    if (key && !listed.length) throw new Error(`Say which ${key} the change is for.`);
    return {
      table: table.value,
      column: columnBox.firstChild.value,
      ...(key && { where: { [key]: listed } }),
    };
  }
  return { fields: [table, columnBox, keyBox, names], chosen };
}

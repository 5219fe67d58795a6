// The edits of a grid that need a question first, and reading what a spreadsheet puts on the clipboard.
import { counted } from "../parts/numbers.js";
import { ask, input, numberIn, quiet, row, select } from "./widgets.js";

export async function newColumnDialog(declared, layout) {
  const spare = declared.columns.filter((column) => !layout.read_as.includes(column.name));
  if (!spare.length) throw new Error("The table has all its columns already.");
  const meaning = quiet(spare[0].meaning);
  const which = select(
    "Column",
    spare.map((column) => column.name),
    spare[0].name,
    () => {
      meaning.textContent = spare[which.selectedIndex].meaning;
    },
  );
  return (await ask("Add a column", "Add", row(which), meaning)) && { new_column: which.value };
}

export async function changeAllDialog(layout, at, view, count) {
  const column = select(
    "Column",
    layout.titles.map((title, n) => [String(n), title]),
    String(at),
  );
  const how = select("Change", [
      ["text", "Set to"],
      ["scale", "Multiply by"],
    ]),
    value = input("Value");
  if (!(await ask(`Change ${counted(count, "row")}`, "Change", row(column, how, value)))) return null;
  if (how.value === "scale" && numberIn(value) === null) throw new Error("Give a number to multiply by.");
  return {
    all_shown: {
      view,
      column: Number(column.value),
      [how.value]: how.value === "scale" ? numberIn(value) : value.value,
    },
  };
}

// Cells are parted by tabs. One that holds a tab or a line break is in quotes.
export function parsePasted(text) {
  const rows = [[]],
    whole = text.replace(/\r\n?/g, "\n").replace(/\n$/, "");
  for (const [, quoted, plain, end] of whole.matchAll(/(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/g)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (!end) break;
    if (end === "\n") rows.push([]);
  }
  return rows;
}

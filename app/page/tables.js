// The study's tables: a list of files, the grid of the chosen one, and the problems that lead to their cells.
import { make } from "../parts/dom.js";
import { Grid } from "./grid.js";
import {
  address,
  ask,
  button,
  complain,
  fill,
  problemList,
  quiet,
  row,
  section,
  select,
  waiting,
} from "./widgets.js";

let wanted = null; // the problem to show once its file's grid is open

async function addTable(study, name) {
  const { file } = await study.change(() => study.api.post("tables", { name }));
  location.hash = address(study.name, "tables", file);
}

function fileList(study, current) {
  const item = ({ file, table }) =>
    make(
      "li",
      {},
      make(
        "a",
        { href: address(study.name, "tables", file), "aria-current": file === current && "page" },
        file,
        !table && make("span", { class: "quiet" }, " not mapped"),
      ),
    );
  const unused = study.tables.filter((each) => !study.files.some(({ table }) => table === each.name));
  async function choose() {
    const meaning = quiet(unused[0].meaning);
    const which = select(
      "Table",
      unused.map((each) => each.name),
      unused[0].name,
      () => {
        meaning.textContent = unused[which.selectedIndex].meaning;
      },
    );
    if (await ask("Add an empty table", "Add", row(which), meaning)) await addTable(study, which.value);
  }
  return section(
    "Tables",
    make("ul", { class: "files" }, study.files.map(item)),
    study.editable && unused.length > 0 && row(button("Add a table", choose)),
  );
}

const firstFile = ({ files }) => (files.find(({ table }) => table === "sites") ?? files[0])?.file;

export async function tablesView(box, study, file = firstFile(study)) {
  const problems = make("div", {}, waiting("Checking…")),
    gridBox = make("div");
  fill(
    box,
    make(
      "div",
      { class: "sided" },
      fileList(study, file),
      make("div", {}, section("", gridBox), section("Errors and warnings", problems)),
    ),
  );
  let latest = 0;
  const grid = file && new Grid(gridBox, study, file, () => check().catch(complain));

  function goTo(problem) {
    wanted = problem.file === file ? null : problem;
    if (wanted) location.hash = address(study.name, "tables", problem.file);
    else grid.showCell(problem.row, problem.column).catch(complain);
  }
  async function check() {
    const mine = ++latest;
    problems.firstChild.replaceWith(waiting("Checking…"));
    // A plan of today that is kept in files takes as long again, so the tables' result is shown first.
    const inFiles = study.settings.baseline && study.settings.baseline !== "existing";
    for (const baseline of inFiles ? [false, true] : [true]) {
      const found = await study.api.get("check", { baseline });
      if (mine !== latest) return;
      showProblems(found);
    }
  }
  function showProblems(found) {
    fill(
      problems,
      problemList(study, found, goTo),
      found.unplaced.length > 0 &&
        make("a", { href: address(study.name, "files") }, "Mend the unknown places"),
    );
    if (grid) grid.mark(found.problems.filter((problem) => problem.file === file));
  }

  if (grid)
    await grid.open().catch((error) => fill(gridBox, make("p", { class: "error lines" }, error.message)));
  else fill(gridBox, quiet("There is no table yet. Add one on the left, or drop your own under Files."));
  if (wanted?.file === file && grid) goTo(wanted);
  await check();
}

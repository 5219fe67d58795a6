// Every change is a version. Those with results can be compared, and any can be restored.
import { make, table } from "../parts/dom.js";
import { rounded } from "../parts/numbers.js";
import { ask, button, checkbox, fill, quiet, row, section, waiting } from "./widgets.js";

function comparison({ objectives, changes, decisions }) {
  // An objective that is zero throughout is blanked, and a table leaves out a blank column.
  const isZero = (at) => objectives.rows.every((cells) => cells[at] === "0");
  const rows = objectives.rows
    .map((cells) => cells.map((text, at) => (isZero(at) ? "" : text)))
    .map((cells, at) => cells.toSpliced(1, 0, decisions[at]));
  const lines = Object.entries(changes).map(([name, own]) =>
    make(
      "details",
      {},
      make("summary", {}, `How ${name} differs from the first`),
      own.length
        ? make(
            "ul",
            {},
            own.map((line) => make("li", {}, line)),
          )
        : quiet("Its plan is the same."),
    ),
  );
  return [
    make("div", { class: "scrolling" }, table(objectives.header.toSpliced(1, 0, "The plan"), rows, 2)),
    ...lines,
  ];
}

export async function versionsView(box, study) {
  const versions = await study.api.get("versions"),
    compared = make("div"),
    chosen = [];
  async function compare(revisions) {
    fill(compared, waiting("Comparing…"));
    await study.api.post("compare", { revisions }).then(
      (found) => fill(compared, comparison(found)),
      (error) => fill(compared, make("p", { class: "error lines" }, error.message)),
    );
  }
  function compareTicked() {
    if (ticked().length < 2) throw new Error("Tick two versions or more.");
    return compare(ticked());
  }
  async function restore({ revision, what }) {
    if (
      !(await ask(
        `Put the tables and settings back as they were after "${what}"? The present ones stay in the versions.`,
        "Restore",
      ))
    )
      return;
    await study.change(() => study.api.post("restore", { revision }));
    await study.redraw();
  }
  function line(version, at) {
    const tick = version.results && checkbox(version.revision);
    if (tick) chosen.unshift([tick.box, version.revision]);
    const results = Object.entries(version.results ?? {})
      .map(([name, value]) => `${name} ${rounded(value, 4)}`)
      .join(", ");
    return [
      new Date(version.when).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }),
      version.what,
      results,
      tick?.label,
      at > 0 && button("Restore", () => restore(version), "link"),
    ];
  }
  const ticked = () => chosen.filter(([tick]) => tick.checked).map(([, revision]) => revision);
  fill(
    box,
    section("Side by side", compared),
    section(
      "Versions",
      make(
        "div",
        { class: "scrolling" },
        table(["When", "What changed", "Recommended plan", "Compare", ""], versions.map(line), 5),
      ),
      chosen.length > 1 && row(button("Compare the ticked versions", compareTicked)),
    ),
  );
  if (study.results?.scenarios > 1) await compare(["now"]);
  else
    fill(
      compared,
      quiet("To compare, run the study with a scenario, or tick two versions that have results."),
    );
}

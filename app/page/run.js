// Running the study, following the run, and its report.
import { make } from "../parts/dom.js";
import { amount, listing } from "../parts/numbers.js";
import { button, fill, notReady, quiet, row, section, waiting } from "./widgets.js";

const ENDINGS = {
  never: ["quiet", "This study has not been run from the app yet."],
  done: ["good", "The run has ended."],
  cancelled: [
    "warning",
    "The run was cancelled. If it had found plans by then, they are in the report, which says that it was cut short.",
  ],
  infeasible: ["error", "No plan meets all the rules."],
  "no plan": ["error", "No plan was found in time. Raise the time limit under Settings."],
  failed: ["error", "The run failed."],
};

// The solvers report large numbers as 2.403853e+08.
const readable = (progress) => progress.replace(/\b\d(\.\d+)?e\+\d+\b/g, (number) => amount(Number(number)));

function elapsed({ started }) {
  const seconds = Math.max(0, Math.round(Date.now() / 1000 - started)),
    minutes = Math.floor(seconds / 60);
  return `It has run for ${minutes ? `${minutes} min ` : ""}${seconds % 60} s. You can close this page, and come back.`;
}

function runStatus(study, run, refresh) {
  const act = (path) => () => study.api.post(path).then(refresh);
  const link =
    run.link &&
    make(
      "details",
      {},
      make("summary", {}, "This run in Prefect"),
      make(
        "p",
        {},
        make("a", { href: run.link, target: "_blank", rel: "noreferrer" }, "Open Prefect's page of the run"),
        run.login && [". It asks for this login: ", make("code", {}, run.login)],
      ),
    );
  if (run.state === "running")
    return [
      waiting(`Running: ${readable(run.step)}`),
      run.best && make("p", {}, `Best so far: ${readable(run.best.replace(/^[^:]*: /, ""))}`),
      row(button("Cancel, and keep what was found", act("cancel"))),
      link,
    ];
  if (run.state === "cancelling") return [waiting("Stopping, and writing what was found…"), link];
  const [level, words] = ENDINGS[run.state];
  return [
    make("p", { class: level }, words),
    run.message && make("p", { class: "lines" }, run.message),
    row(button("Run the study", act("run"), "main")),
    link,
  ];
}

function resultsOf(study, results) {
  if (!results) return [quiet("There are no results yet.")];
  const download = (file, words, classes) =>
    make(
      "a",
      { class: `button ${classes}`, href: `${study.api.url(`results/${file}`)}?download=true` },
      words,
    );
  return [
    row(
      download("report.html", "Download the report", "main"),
      download("plan.xlsx", "Download the workbook", ""),
      make(
        "a",
        { href: study.api.url("results/report.html"), target: "_blank" },
        "Open it in a tab of its own",
      ),
    ),
    make("iframe", {
      src: study.api.url("results/report.html"),
      title: "The report",
      sandbox: "allow-scripts allow-modals allow-downloads",
    }),
  ];
}

export async function runView(box, study) {
  const status = make("div", { role: "status" }),
    clock = quiet(),
    problems = make("div"),
    age = make("div"),
    report = make("div");
  let shownRun, shownResults;
  study.onState = ({ run, results }) => {
    // What has not changed is left alone, so that it keeps the focus and the reader's place in the report.
    if (shownRun !== JSON.stringify(run)) {
      const wasOpen = status.querySelector("details")?.open;
      fill(
        status,
        runStatus(study, run, () => study.api.get("state").then(study.onState)),
      );
      status.querySelector("details")?.toggleAttribute("open", Boolean(wasOpen));
    }
    clock.textContent = run.state === "running" ? elapsed(run) : "";
    if (shownResults !== (results?.stamp ?? "")) fill(report, resultsOf(study, results));
    fill(
      age,
      results?.edited_since.length > 0 &&
        make(
          "p",
          { class: "notice" },
          `These results are out of date: ${listing(results.edited_since)} changed after they were made. Run the study again.`,
        ),
    );
    [shownRun, shownResults] = [JSON.stringify(run), results?.stamp ?? ""];
  };
  fill(box, problems, section("Run", status, clock), section("Report", age, report));
  study.onState(study);
  const check = study.editable && (await study.api.get("check"));
  if (check && !check.valid) fill(problems, notReady(study, check));
}

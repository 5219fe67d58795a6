// What today's plan costs, and how the answer to a what-if question differs from it.
import { bridge } from "../parts/bars.js";
import { make, table } from "../parts/dom.js";
import { listing, percent, rounded, signed } from "../parts/numbers.js";
import { quiet, section } from "./widgets.js";

const FAILURES = {
  infeasible: "No plan with these sites meets all the rules.",
  refused: "This cannot be solved.",
};
const LINES = { transfers: "inbound freight", deliveries: "outbound freight" };
const parts = (answer) => Object.entries(answer.parts).map(([name, value]) => [LINES[name] ?? name, value]);

export function todaySection(network) {
  const { today, calibration } = network,
    money = (value) => `${rounded(value, 4)} ${network.units.cost ?? ""}`.trim();
  const fit =
    calibration &&
    `The rates give ${money(calibration.modelled)} for the shipments whose freight is known, and ${money(calibration.paid)} was paid. ` +
      `The total is ${percent(Math.abs(calibration.total_error))} too ${calibration.total_error > 0 ? "high" : "low"}, and the mean lane is ${percent(calibration.lane_error)} off.`;
  return section(
    "Today",
    make(
      "p",
      {},
      today
        ? `Today's plan costs ${money(today.objectives.cost)}${network.horizon}. Sites in use: ${listing(today.open)}.`
        : "The study has no baseline. Under Settings, today can be the existing sites.",
    ),
    fit
      ? make("p", {}, fit)
      : today && quiet("No history says what freight was paid, so the rates are not checked against a bill."),
  );
}

export function outcome(network, answer) {
  if (!answer.objectives) {
    const lead =
      FAILURES[answer.status] ?? "No flows were found in time. Keep it as a scenario, and run the study.";
    return [make("p", { class: "error" }, lead), ...answer.why.map(quiet)];
  }
  const { today } = network,
    text = (name, value) =>
      value === undefined ? "" : name === "coverage" ? percent(value) : rounded(value, 4);
  const change = (name, value) =>
    today?.objectives[name] === undefined || name === "coverage"
      ? ""
      : signed(value - today.objectives[name]);
  const rows = Object.entries(answer.objectives).map(([name, value]) => [
    network.labels[name] + (network.units[name] ? `, ${network.units[name]}` : ""),
    text(name, today?.objectives[name]),
    text(name, value),
    change(name, value),
  ]);
  return [
    table(["", "Today", "What if", "Change"], rows),
    today &&
      make("p", {}, bridge({ from: "Today", to: "What if", before: parts(today), after: parts(answer) })),
    quiet(
      `These are the cheapest flows through these sites${answer.gap > 1e-4 ? `, to within ${percent(answer.gap)}` : ""}. Opening and closing costs are counted.` +
        (answer.scenario.changes && today ? " Today's figures are for the unchanged data." : ""),
    ),
  ];
}

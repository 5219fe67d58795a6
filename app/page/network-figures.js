// What today's plan costs, and how the answer to a what-if question differs from it.
import { bridge } from "../parts/bars.js";
import { make, table } from "../parts/dom.js";
import { amount, capital, differs, listing, percent, rounded, signed } from "../parts/numbers.js";
import { quiet, section } from "./widgets.js";

const FAILURES = {
  infeasible: "No plan with these sites meets all the rules.",
  refused: "This cannot be solved.",
};
const LINES = { "open sites": "running sites", transfers: "inbound freight", deliveries: "outbound freight" };
const parts = (answer) =>
  Object.entries(answer.parts).map(([name, value]) => [capital(LINES[name] ?? name), value]);

const percentagePoints = (share) => `${rounded(100 * share)} points`;
const money = (network, value) => `${rounded(value, 4)} ${network.units.cost ?? ""}`.trim();

function calibrationText(network, { modelled, paid, total_error: total, lane_error: lane }) {
  const totals =
    Math.abs(total) < 0.0005
      ? "The totals agree"
      : `The total is ${percent(Math.abs(total))} too ${total > 0 ? "high" : "low"}`;
  return (
    `The rates give ${money(network, modelled)} for the shipments whose freight is known, and ${money(network, paid)} was paid. ` +
    `${totals}, and the mean lane is ${percent(lane)} off.`
  );
}

// Part of a change against today may come from better flows, or from the changed data, and need no other site.
export function effectOfSites(network, answer, withTodaysSites) {
  const sites = `Today's sites${answer.scenario.changes ? ", with the same changes," : ""}`;
  if (withTodaysSites.status === "infeasible")
    return make("p", {}, `${sites} have no plan that meets all the rules.`);
  if (!withTodaysSites.objectives) return "";
  const own = withTodaysSites.objectives.cost,
    extra = answer.objectives.cost - own;
  return make(
    "p",
    {},
    `${sites} cost ${money(network, own)} with their cheapest flows. So the change of sites ${extra > 0 ? "costs" : "saves"} ${money(network, Math.abs(extra))}.`,
  );
}

export function todaySection(network) {
  const { today, calibration } = network,
    fit = calibration && calibrationText(network, calibration);
  return section(
    "Today",
    make(
      "p",
      {},
      today
        ? `Today's plan costs ${money(network, today.objectives.cost)}${network.horizon}. Sites in use: ${listing(today.open)}.`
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
  const { today } = network;
  const rows = Object.entries(answer.objectives).map(([name, value]) => {
    const { label, share } = network.objectives[name],
      before = today?.objectives[name],
      write = share ? (each) => percent(each, 3) : amount;
    const change = () =>
      !differs(value, before, 1e-7) ? "none" : signed(value - before, share ? percentagePoints : amount);
    return [
      capital(label) + (network.units[name] ? ` (${network.units[name]})` : ""),
      before !== undefined && write(before),
      write(value),
      before !== undefined && change(),
    ];
  });
  return [
    make("div", { class: "scrolling figures" }, table(["", "Today", "What if", "Change"], rows)),
    today &&
      make("p", {}, bridge({ from: "Today", to: "What if", before: parts(today), after: parts(answer) })),
    quiet(
      `These are the cheapest flows through these sites${answer.gap > 1e-4 ? `, to within ${percent(answer.gap)}` : ""}. Opening and closing costs are counted.` +
        (answer.scenario.changes && today ? " Today's figures are for the unchanged data." : ""),
    ),
  ];
}

// Sums over the lanes of one period of a plan, and how two plans' lanes differ.
import { differs } from "../parts/numbers.js";
import { isCustomer } from "./data.js";

// A lane whose volume moves by less than this share counts as unchanged.
export const NOTICEABLE = 0.02;

export function totals(lanes, key) {
  const sums = new Map();
  for (const lane of lanes) sums.set(key(lane), (sums.get(key(lane)) ?? 0) + lane.quantity);
  return sums;
}

// For each customer, the lanes that reach it.
export const deliveries = (frame) =>
  (frame.deliveries ??= Map.groupBy(
    frame.lanes.filter((lane) => isCustomer(lane.to)),
    (lane) => lane.to,
  ));

// The sites behind some lanes, the largest first.
export const sources = (lanes = []) =>
  [...totals(lanes, (lane) => lane.from)].toSorted((a, b) => b[1] - a[1]).map(([id]) => id);

// For each pair of places: its lanes in both plans, their volumes, and a `change` of added, dropped, mode, more, less or same.
export function laneChanges(frame, before, byMode) {
  const [now, then] = [frame, before].map(
    (each) => (each.pairs ??= Map.groupBy(each.lanes, (lane) => `${lane.from} ${lane.to}`)),
  );
  return [...new Set([...now.keys(), ...then.keys()])].map((key) => {
    const ours = now.get(key) ?? [],
      theirs = then.get(key) ?? [],
      { from, to } = ours[0] ?? theirs[0];
    const [quantity, was] = [ours, theirs].map((lanes) =>
      lanes.reduce((sum, lane) => sum + lane.quantity, 0),
    );
    const [modes, oldModes] = [ours, theirs].map((lanes) => totals(lanes, (lane) => lane.mode));
    const shifted =
      byMode &&
      [...modes].some(([mode, amount]) => amount / quantity - (oldModes.get(mode) ?? 0) / was > NOTICEABLE);
    const change = !theirs.length
      ? "added"
      : !ours.length
        ? "dropped"
        : shifted
          ? "mode"
          : !differs(quantity, was, NOTICEABLE)
            ? "same"
            : quantity > was
              ? "more"
              : "less";
    return { from, to, quantity, was, modes, oldModes, change };
  });
}

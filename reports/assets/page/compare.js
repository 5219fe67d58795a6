// How one period of a plan differs from the same period of another: in sentences, and lane by lane.
import { counted, differs, listing, percent, rounded, signed } from "../parts/numbers.js";
import { data, goods, places } from "./data.js";
import { NOTICEABLE, deliveries, laneChanges, sources, totals } from "./flows.js";

const MOST_VOLUMES = 4;
const name = (id) => places[id].name;

function siteChanges({ frame, before, other }) {
  const isOpen = (each, id) => each.sites.get(id)?.open,
    ids = [...new Set([...frame.sites.keys(), ...before.sites.keys()])],
    today = other.name === "today";
  const opened = ids.filter((id) => isOpen(frame, id) && !isOpen(before, id)),
    closed = ids.filter((id) => !isOpen(frame, id) && isOpen(before, id));
  const kept = ids.filter((id) => isOpen(frame, id) && isOpen(before, id)),
    [now, then] = [frame, before].map((each) => totals(each.lanes, (lane) => lane.from));
  const resized = kept
    .filter((id) => frame.sites.get(id).level !== before.sites.get(id).level)
    .map((id) => `${name(id)} from ${before.sites.get(id).level} to ${frame.sites.get(id).level}`);
  const moved = kept
    .map((id) => [id, then.get(id) ?? 0, now.get(id) ?? 0])
    .filter(([, a, b]) => differs(a, b, 5 * NOTICEABLE))
    .toSorted((a, b) => Math.abs(b[2] - b[1]) - Math.abs(a[2] - a[1]))
    .map(([id, a, b]) => `${name(id)} ${signed(b - a)}${a ? ` (${percent(Math.abs(b / a - 1))})` : ""}`);
  return [
    opened.length && [today ? "Opened" : "Open only here", listing(opened.map(name))],
    closed.length && [today ? "Closed" : `Open only in ${other.name}`, listing(closed.map(name))],
    !opened.length && !closed.length && ["Sites", "the same are open"],
    resized.length && ["Size", listing(resized)],
    moved.length && [`Volume (${data.goods})`, listing(moved, MOST_VOLUMES)],
  ];
}

function modeChanges({ frame, before }) {
  const [now, then] = [frame, before].map((each) => totals(each.lanes, (lane) => lane.mode)),
    modes = [...new Set([...now.keys(), ...then.keys()])];
  const moved = modes
    .map((mode) => [mode, then.get(mode) ?? 0, now.get(mode) ?? 0])
    .filter(([, a, b]) => differs(a, b, NOTICEABLE))
    .toSorted((a, b) => Math.abs(b[2] - b[1]) - Math.abs(a[2] - a[1]))
    .map(([mode, a, b]) => `${mode} from ${rounded(a)} to ${goods(b)}`);
  return modes.length > 1 && moved.length && ["Modes", moved.join("; ")];
}

function customerChanges({ frame, before }) {
  const [ours, theirs] = [frame, before].map(deliveries),
    { byRoute } = data.map;
  const pairs = [...ours].map(([id, lanes]) => [sources(lanes), sources(theirs.get(id))]),
    moved = pairs.filter(([now, then]) => now[0] !== then[0]).length,
    mixed = pairs.filter(([now, then]) => now[0] === then[0] && `${now.toSorted()}` !== `${then.toSorted()}`);
  const ofAll = (count) => `${count.toLocaleString("en-US")} of ${ours.size.toLocaleString("en-US")}`;
  const said = [
    moved && `${ofAll(moved)} get a different ${byRoute ? "place in the routes" : "main source"}`,
    !byRoute && mixed.length && `${ofAll(mixed.length)} gain or lose a lesser source`,
  ].filter(Boolean);
  return said.length > 0 && ["Customers", said.join("; ")];
}

// Pairs of a topic and its words.
export function summaryOfChanges(state) {
  const { byRoute } = data.map;
  const lanes = laneChanges(state.frame, state.before, !byRoute),
    changed = lanes.filter((lane) => lane.change !== "same").length;
  return [
    ...(byRoute ? [] : [...siteChanges(state), modeChanges(state)]),
    customerChanges(state),
    [
      byRoute ? "Legs" : "Lanes",
      changed
        ? `${changed.toLocaleString("en-US")} of ${counted(lanes.length, byRoute ? "leg" : "lane")} differ`
        : `none differs by over ${percent(NOTICEABLE)}`,
    ],
  ].filter(Boolean);
}

export function changedLanes({ frame, before, plan, other }) {
  const words = { added: "new", dropped: "dropped", mode: "mode", more: "more", less: "less" };
  const modes = (sums) =>
    [...sums].map(([mode, amount]) => (sums.size > 1 ? `${mode} ${rounded(amount)}` : mode)).join(", ");
  const weight = (lane) =>
    lane.change === "mode" ? Math.max(lane.quantity, lane.was) : Math.abs(lane.quantity - lane.was);
  return {
    header: [
      "From",
      "To",
      "Change",
      `By, in ${other.name}`,
      `By, in ${plan.name}`,
      `Units in ${other.name}`,
      `Units in ${plan.name}`,
    ].map((title) => title.replace("in today", "today")),
    textColumns: 5,
    items: laneChanges(frame, before, !data.map.byRoute)
      .filter((lane) => lane.change !== "same")
      .toSorted((a, b) => weight(b) - weight(a)),
    text: (lane) => `${name(lane.from)} ${name(lane.to)}`,
    cells: (lane) => [
      name(lane.from),
      name(lane.to),
      words[lane.change],
      modes(lane.oldModes),
      modes(lane.modes),
      rounded(lane.was),
      rounded(lane.quantity),
    ],
  };
}

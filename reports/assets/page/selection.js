// What the page says of the customer, site or lane that the reader has chosen, in the chosen period.
import { link, make, table } from "../parts/dom.js";
import { capital, counted, listing, rounded } from "../parts/numbers.js";
import { data, goods, isCustomer, places } from "./data.js";
import { sources } from "./flows.js";
import { laneKey, placeKey, placeNamed } from "./network.js";
import { change } from "./state.js";
import { inPeriod } from "./summary.js";

const MOST_LANES = 30;
const sum = (lanes, key) => lanes.reduce((total, lane) => total + (lane[key] ?? NaN), 0);
const placeLink = (id) => link(places[id].name, () => change({ pick: placeKey(id) }));

function laneTable(title, lanes, end) {
  if (!lanes.length) return [];
  const rows = lanes
    .toSorted((a, b) => b.quantity - a.quantity)
    .slice(0, MOST_LANES)
    .map((lane) => [
      make("span", {}, end && placeLink(lane[end]), make("small", {}, ` ${lane.mode}`)),
      ...["quantity", "km", "days", "cost"].map((key) => rounded(lane[key])),
    ]);
  return [
    table(
      [
        title,
        data.map.byRoute ? "On board" : "Units",
        "km",
        data.map.time,
        data.map.byRoute ? "Cost" : "Freight",
      ],
      rows,
    ),
    lanes.length > MOST_LANES &&
      make("p", {}, `The largest ${MOST_LANES} of ${counted(lanes.length, "lane")}.`),
  ];
}

function aboutPlace(id, { frame, before, other }) {
  const ends = (each, end) => each.lanes.filter((lane) => lane[end] === id),
    into = ends(frame, "to"),
    out = ends(frame, "from"),
    site = frame.sites.get(id),
    facts = [];
  if (site)
    facts.push(site.open ? `${["Open", site.level, site.note].filter(Boolean).join(", ")}.` : "Not open.");
  if (data.map.byRoute && !site) {
    const [leg] = into,
      stops = frame.lanes
        .filter((lane) => lane.mode === leg?.mode && lane.stop)
        .toSorted((a, b) => a.stop - b.stop);
    facts.push(
      leg
        ? `Stop ${leg.stop} of ${leg.mode}: ${stops.map((lane) => places[lane.to].name).join(" → ")}.`
        : "Not visited.",
    );
  } else if (site) {
    const freight = sum(out, "cost"),
      customers = new Set(out.map((lane) => lane.to).filter(isCustomer)).size;
    if (out.length && !data.map.byRoute)
      facts.push(
        `It sends ${goods(sum(out, "quantity"))}${freight ? `, for ${`${rounded(freight)} ${data.currency}`.trim()} of freight` : ""}${customers ? `, and serves ${counted(customers, "customer")}` : ""}.`,
      );
    if (before && !data.map.byRoute)
      facts.push(
        `${other.name === "today" ? "Today" : `In ${other.name}`} it ${before.sites.get(id)?.open ? `sends ${goods(sum(ends(before, "from"), "quantity"))}` : "is not open"}.`,
      );
  } else {
    facts.push(into.length ? `It is sent ${goods(sum(into, "quantity"))}.` : "No site sends it anything.");
    if (frame.served.has(id))
      facts.push(
        `Cost to serve: ${`${rounded(frame.served.get(id))} ${data.currency}`.trim()} a unit, all told.`,
      );
    const then = before ? sources(ends(before, "to")).map((each) => places[each].name) : [];
    if (then.length)
      facts.push(
        `${other.name === "today" ? "Today" : `In ${other.name}`} it is served from ${listing(then)}.`,
      );
  }
  return [
    `${places[id].name}, ${places[id].kind}`,
    make("p", {}, facts.join(" ")),
    ...laneTable("From", into, "from"),
    ...laneTable("To", out, "to"),
  ];
}

function aboutLane({ pick, plan, frame, before, other }) {
  const [ours, theirs] = [frame, before].map(
      (each) => each?.lanes.filter((lane) => laneKey(lane) === pick) ?? [],
    ),
    lane = ours[0] ?? theirs[0];
  if (!lane) return [];
  const part = (name, lanes) =>
    lanes.length
      ? laneTable(capital(name), lanes)
      : [make("p", {}, `Not used in ${name === "today" ? "today's plan" : name}.`)];
  return [
    `${places[lane.from].name} to ${places[lane.to].name}`,
    make("p", {}, "See ", placeLink(lane.from), " or ", placeLink(lane.to), "."),
    ...part(plan.name, ours),
    ...(before ? part(other.name, theirs) : []),
  ];
}

// Empty if nothing is chosen, or if neither plan has the lane in this period.
export function selection(state) {
  if (!state.pick || !state.frame) return [];
  const id = placeNamed(state.pick),
    [title, ...body] = id === undefined ? aboutLane(state) : aboutPlace(id, state);
  return title
    ? [
        make(
          "h2",
          {},
          `${title}${inPeriod(state)} `,
          link("Close", () => change({ pick: null })),
        ),
        ...body.filter(Boolean),
      ]
    : [];
}

// What reports/page.py stored in the page. A plan's own data is parsed only when it is first needed.
import { percent, rounded } from "../parts/numbers.js";

export const $ = (id) => document.getElementById(id);
export const data = JSON.parse($("data").text);
export const places = data.map.places.map(([name, kind, x, y], id) => ({
  id,
  name,
  kind: data.map.kinds[kind],
  x,
  y,
}));
export const isCustomer = (id) => places[id].kind === "customer";

const owners = new Map(
  data.scenarios.flatMap((scenario) => scenario.points.map((row) => [row.point, scenario])),
);
export const scenarioOf = (point) => owners.get(point);

export const measured = (name, value) =>
  data.objectives[name].share ? percent(value) : `${rounded(value)} ${data.objectives[name].unit}`.trim();
export const goods = (quantity) => `${rounded(quantity)} ${data.goods}`;

const NOT_DRAWN = {
  headline: "This plan is not drawn, to keep the report small.",
  doubt: "",
  why: [],
  trust: [],
  more: [],
  frames: [],
  lines: [],
  case: ["Its decisions are in the plans folder beside this file."],
};
const parsed = new Map();

function frameOf({ period, sites, lanes, served }) {
  return {
    period,
    sites: new Map(sites.map(([id, open, before, level, note]) => [id, { id, open, before, level, note }])),
    lanes: lanes.map(([from, to, style, quantity, km, days, cost, stop]) => ({
      from,
      to,
      mode: data.map.styles[style],
      style,
      quantity,
      km,
      days,
      cost,
      stop,
    })),
    served: new Map(served),
  };
}

function stored(id) {
  if (!parsed.has(id)) parsed.set(id, $(id) ? JSON.parse($(id).text) : NOT_DRAWN);
  const plan = parsed.get(id);
  plan.made ??= new Map();
  const { made } = plan;
  const frame = (period) => {
    const raw = plan.frames.find((each) => each.period === period);
    if (raw && !made.has(period)) made.set(period, frameOf(raw));
    return made.get(period);
  };
  return { ...plan, frame };
}

// `which` is a plan's number, or "today" for the baseline of `scenario`.
export function planOf(which, scenario) {
  if (which === "today")
    return scenario.today && { ...stored(`today-${scenario.index}`), values: scenario.today, name: "today" };
  const own = scenarioOf(which);
  return (
    own && {
      ...own.points.find((row) => row.point === which),
      ...stored(`data-${which}`),
      name: `plan ${which}${own === scenario ? "" : ` (${own.name})`}`,
    }
  );
}

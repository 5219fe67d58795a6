// What the reader has chosen. It lives in the address alone, so Back, reload and a shared link all show the same page.
//
// The keys are plan, with (a plan, "today" or "none"), differences, period, pick, and price.NAME as it was typed.
// A sweep with no plan chosen shows its scenarios side by side, as does view=all.
import { data, planOf, scenarioOf } from "./data.js";

const inAddress = () => new URLSearchParams(location.hash.slice(1));
let lastGesture;

// The address, checked against the data. Whatever it names that does not exist gives way to the default.
export function current() {
  const given = inAddress(),
    known = scenarioOf(+given.get("plan"));
  const overview = Boolean(data.sweep) && !known && (Boolean(data.sweep.axis) || given.get("view") === "all");
  const scenario = known ?? data.scenarios[0],
    plan = planOf(known ? +given.get("plan") : scenario.recommended, scenario);
  const usual = scenario.today
    ? "today"
    : plan.point === scenario.recommended
      ? scenario.cheapest
      : scenario.recommended;
  const wanted = given.get("with"),
    valid = wanted === "today" ? scenario.today && wanted : scenarioOf(+wanted) && +wanted;
  const which = overview || wanted === "none" ? undefined : valid || usual;
  const other = which && which !== plan.point ? planOf(which, scenario) : undefined;
  const busy = plan.frames.filter((each) => each.lanes.length).map((each) => each.period);
  const frame =
    plan.frame(given.get("period")) ??
    plan.frame(busy.at(data.map.byRoute ? 0 : -1) ?? plan.frames[0]?.period);
  const before = frame && other?.frame(frame.period);
  return {
    overview,
    scenario,
    plan,
    other,
    frame,
    before,
    differences: Boolean(before) && given.get("differences") === "1",
    pick: given.get("pick"),
    prices: Object.fromEntries(
      scenario.names
        .slice(1)
        .map((name) => [name, given.get(`price.${name}`) ?? `${scenario.prices[name] ?? ""}`]),
    ),
  };
}

// Change some keys, where null removes one. The changes of one `gesture`, such as typing a price, are one step for Back.
export function change(keys, gesture) {
  const next = inAddress();
  for (const [key, value] of Object.entries(keys)) value === null ? next.delete(key) : next.set(key, value);
  go(next, gesture);
}

export function go(keys, gesture) {
  const hash = `#${new URLSearchParams(keys)}`;
  if (hash !== (location.hash || "#"))
    history[gesture && gesture === lastGesture ? "replaceState" : "pushState"](null, "", hash);
  lastGesture = gesture;
  dispatchEvent(new Event("chosen"));
}

export function onChange(redraw) {
  addEventListener("chosen", redraw);
  addEventListener("hashchange", () => {
    lastGesture = undefined;
    redraw();
  });
}

// The reader's own prices, and which of the plans found is the best at them. Choosing a plan never changes a price.
import { link, make } from "../parts/dom.js";
import { differs, parseNumber, rounded } from "../parts/numbers.js";
import { data } from "./data.js";
import { change, current } from "./state.js";

const STEPS = 200;
const priced = (scenario) =>
  scenario.points.filter((row) => row.reliable).length > 1 ? scenario.names.slice(1) : [];

// The best plans at the prices as they were typed, the recommended one first, or else why there are none.
function bestAt(scenario, typed) {
  const given = priced(scenario)
    .filter((name) => typed[name].trim())
    .map((name) => [name, parseNumber(typed[name])]);
  const [bad, price] = given.find(([, each]) => !(each >= 0)) ?? [];
  if (bad)
    return { bad, problem: price < 0 ? "A price cannot be negative." : `“${typed[bad]}” is not a number.` };
  if (!given.length) return { problem: "Give a price to see which plan is best at it." };
  const weights = [
    [scenario.names[0], 1],
    ...given.map(([name, each]) => [name, each / data.objectives[name].step]),
  ];
  const total = (row) =>
    weights.reduce((sum, [name, weight]) => sum + weight * data.objectives[name].sign * row.values[name], 0);
  const rows = scenario.points.filter((row) => row.reliable),
    least = Math.min(...rows.map(total));
  if (!Number.isFinite(least)) return { bad: given[0][0], problem: "That price is too large to work with." };
  const best = rows
    .filter((row) => !differs(total(row), least))
    .map((row) => row.point)
    .toSorted((a, b) => (b === scenario.recommended) - (a === scenario.recommended));
  return {
    best,
    at: given.map(([name, each]) => `${rounded(each, 8)} ${scenario.priceUnits[name]}`).join(" and "),
  };
}

export function verdict({ scenario, plan, prices }) {
  if (!priced(scenario).length) return { text: "" };
  const { bad, problem, best, at } = bestAt(scenario, prices);
  if (problem) return { bad, text: problem };
  if (best.includes(plan.point))
    return { stated: true, text: `At ${at}, plan ${plan.point} is the best found.` };
  return {
    stated: true,
    better: best[0],
    text: `At ${at}, plan ${best[0]} is better than plan ${plan.point}.`,
  };
}

// The slider's scale is logarithmic, spans every price at which the best plan changes, and starts at 0.
function control(scenario, name) {
  const spread = (key) =>
    Math.max(...scenario.points.map((row) => row.values[key])) -
    Math.min(...scenario.points.map((row) => row.values[key]));
  const turns = name === scenario.names[1] ? scenario.points.flatMap((row) => row.between ?? []) : [];
  const marks = [
    ...turns,
    scenario.prices[name],
    (data.objectives[name].step * spread(scenario.names[0])) / spread(name),
  ].filter((price) => price > 0 && price < Infinity);
  const most = Math.max(...marks, 0) || 1,
    low = Math.min(...marks, most) / 3,
    high = most * 3,
    unit = scenario.priceUnits[name];
  const choose = (text) => {
    const { best } = bestAt(scenario, { ...current().prices, [name]: text });
    change({ [`price.${name}`]: text, ...(best && { plan: best[0] }) }, `price.${name}`);
  };
  const field = make("input", {
    type: "text",
    inputmode: "decimal",
    autocomplete: "off",
    "aria-describedby": "verdict",
    oninput: () => choose(field.value),
  });
  const range = make("input", {
    type: "range",
    min: 0,
    max: STEPS,
    autocomplete: "off",
    "aria-label": `Price in ${unit}`,
    oninput: () => {
      range.chosen = `${+range.value && +(low * (high / low) ** (range.value / STEPS)).toPrecision(3)}`;
      choose(range.chosen);
    },
  });
  const box = make("div", { class: "price" }, make("label", {}, "Your price ", field, ` ${unit}`), range);
  box.update = (prices, bad) => {
    const text = prices[name],
      price = parseNumber(text);
    if (field.value !== text) field.value = text;
    field.setAttribute("aria-invalid", bad === name);
    if (range.chosen !== text)
      range.value = price > 0 ? Math.max(1, (STEPS * Math.log(price / low)) / Math.log(high / low)) : 0;
    if (range.chosen !== text) range.chosen = undefined;
    range.setAttribute("aria-valuetext", price >= 0 ? `${price} ${unit}` : "no price");
  };
  return box;
}

export function drawPrices(controls, said, state) {
  const { scenario, overview, prices } = state,
    { bad, text, better } = overview ? { text: "" } : verdict(state);
  if (controls.scenario !== scenario)
    controls.replaceChildren(...priced(scenario).map((name) => control(scenario, name)));
  Object.assign(controls, { scenario, hidden: overview });
  for (const box of controls.children) box.update(prices, bad);
  said.className = bad ? "worse" : "";
  said.replaceChildren(text, " ", better ? link(`Show plan ${better}`, () => change({ plan: better })) : "");
}

// The parts of the first screen that the printed brief has too. Each takes the state, and returns or fills elements.
import { bars, bridge } from "../parts/bars.js";
import { drawChart } from "../parts/chart.js";
import { link, make } from "../parts/dom.js";
import { capital, differs, percent, percents, rounded, signed } from "../parts/numbers.js";
import { summaryOfChanges } from "./compare.js";
import { data, measured, scenarioOf } from "./data.js";

const tip = (title, scenario, values) =>
  [
    title,
    ...scenario.names.map((name) => `${data.objectives[name].label} ${measured(name, values[name])}`),
  ].join(", ");
const list = (items) =>
  make(
    "ul",
    {},
    items.map((item) => make("li", {}, item)),
  );
export const forScenario = ({ scenario }) => (data.several ? `, for ${scenario.name}` : "");
const isDate = (period) => /^\d{4}-\d\d-\d\d$/.test(period);
export const inPeriod = ({ plan, frame }) =>
  plan.frames.length > 1 ? `, ${isDate(frame.period) ? "on" : "in"} ${frame.period}` : "";

export function words(state) {
  const { overview, plan, scenario } = state;
  if (overview)
    return {
      eyebrow: "The scenarios side by side",
      headline: data.sweep.headline,
      paragraphs: [data.sweep.sentences.join(" ")],
      given: "",
      doubt: data.sweep.doubt,
      trust: [],
    };
  const where = forScenario(state),
    chosen = plan.point === scenario.recommended;
  return {
    ...plan,
    paragraphs: [plan.case, plan.why].map((sentences) => sentences.join(" ")).filter(Boolean),
    given: scenario.given.length ? `Given by this scenario, and not chosen. ${scenario.given.join(" ")}` : "",
    eyebrow: chosen
      ? `Recommended: plan ${plan.point}${where}`
      : `Plan ${plan.point}${where}. The recommended one is plan ${scenario.recommended}`,
  };
}

function tile(name, plan, other) {
  const value = plan.values[name],
    before = other?.values[name],
    { title, sign, share } = data.objectives[name];
  const moved = before != null && differs(value, before),
    [then, now] = percents(before ?? 0, value);
  const change = share
    ? `against ${then} ${other?.name === "today" ? "today" : `in ${other?.name}`}`
    : `${signed(value - before)}${before ? ` (${percent(Math.abs(value / before - 1))})` : ""} on ${other?.name}`;
  return make(
    "div",
    {},
    make("dt", {}, title),
    make("dd", { class: "value" }, share ? (moved ? now : percent(value)) : rounded(value)),
    before != null &&
      make(
        "dd",
        { class: moved && (sign * (value - before) < 0 ? "better" : "worse") },
        moved ? change : `the same as ${other.name}`,
      ),
  );
}

export const tiles = ({ overview, scenario, plan, other }) =>
  overview ? [] : scenario.names.map((name) => tile(name, plan, other));

function listed(box, title, rows) {
  box.classList.add("listed");
  box.replaceChildren(make("h2", {}, title), bars(rows));
}

function scenarioChart(box, { overview, scenario, plan }, onPick) {
  const [money] = scenario.names,
    { axis, labels } = data.sweep;
  const rows = labels
    .filter(([point]) => scenarioOf(point))
    .map(([point, text]) => ({
      point,
      text,
      own: scenarioOf(point),
      ...scenarioOf(point).points.find((row) => row.point === point),
    }))
    .filter(({ values }) => values[money] !== null);
  const shown = (point) => !overview && point === plan.point;
  if (axis && rows.every(({ text }) => text.length <= 10)) {
    const dots = rows.map(({ point, own, values }, i) => ({
      x: i,
      y: values[money],
      id: point,
      shown: shown(point),
      tip: tip(own.name, own, values),
    }));
    return drawChart(box, {
      dots,
      line: dots,
      x: { title: capital(axis), categories: rows.map(({ text }) => text) },
      y: data.objectives[money],
      onPick,
    });
  }
  const todays = new Set(data.scenarios.map((each) => each.today?.[money])),
    [today] = todays;
  listed(box, data.objectives[money].title, [
    ...(todays.size === 1 && today != null
      ? [{ label: "Today", value: today, text: measured(money, today), classes: "today" }]
      : []),
    ...rows.map(({ point, text, values }) => ({
      label: link(text, () => onPick(point)),
      value: values[money],
      text: measured(money, values[money]),
      classes: shown(point) ? "shown" : "",
    })),
  ]);
}

export function drawTradeOff(box, state, onPick) {
  const { overview, scenario, plan, other } = state,
    [y, x] = scenario.names;
  box.classList.remove("listed");
  if (data.sweep && (overview || !x || scenario.points.length < 2)) return scenarioChart(box, state, onPick);
  if (!x || (scenario.points.length < 2 && !scenario.today)) {
    const lines = plan.lines.filter(([, value]) => value).toSorted((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
    return listed(
      box,
      `${scenario.lines.title} by line`,
      lines.map(([label, value]) => ({ label, value })),
    );
  }
  const dots = scenario.points.map(({ point, values, reliable }) => ({
    x: values[x],
    y: values[y],
    id: point,
    tip: tip(`Plan ${point}${point === scenario.recommended ? ", recommended" : ""}`, scenario, values),
    label: `${point}`,
    shown: point === plan.point,
    recommended: point === scenario.recommended,
    other: point === other?.point,
    hollow: !reliable,
  }));
  const { today } = scenario,
    line = scenario.line.map((point) => dots.find((dot) => dot.id === point));
  if (today) dots.push({ x: today[x], y: today[y], label: "today", tip: tip("Today", scenario, today) });
  drawChart(box, { dots, line, x: data.objectives[x], y: data.objectives[y], onPick });
}

export function moneyBridge({ scenario, plan, other }, most) {
  const comparable =
    other?.lines.length &&
    plan.lines.length &&
    (scenarioOf(other.point) ?? scenario).lines.title === scenario.lines.title;
  return comparable
    ? [
        make("h2", {}, `${scenario.lines.title}, from ${other.name} to ${plan.name}`),
        bridge({
          from: capital(other.name),
          to: capital(plan.name),
          before: other.lines,
          after: plan.lines,
          lessIsBetter: scenario.lines.sign > 0,
          most,
        }),
      ]
    : [];
}

export function changes(state) {
  if (!state.before) return [];
  return [
    make("h2", {}, `What changes from ${state.other.name}${inPeriod(state)}`),
    list(summaryOfChanges(state).map(([topic, text]) => [make("b", {}, `${topic}: `), text])),
  ];
}

export const remarks = ({ plan }) =>
  plan.more.length ? [make("h2", {}, "Also worth knowing"), list(plan.more)] : [];

export function adviceByCase(onPick) {
  const labels = new Map(data.sweep.labels),
    named = (points) =>
      points.flatMap((point, i) => [i ? ", " : "", link(labels.get(point), () => onPick(point))]);
  return [
    make("h2", {}, "The plan in each case"),
    list(data.sweep.plans.map(([decision, points]) => [...named(points), `: ${decision}`])),
  ];
}

"use strict";
// The report's state, and the one function that redraws the first screen from it.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").text);
const scenarioOf = (point) => data.scenarios.find((each) => each.points.some((row) => row.point === point));
const NOT_DRAWN = {
  headline: "This plan is not drawn, to keep the report small.", figures: "", doubt: "", more: [], frames: [], parts: [],
  case: ["Its decisions are in the plans folder beside this file, and chainfront export writes them as a workbook."],
};
const STEPS = 200;
const state = { point: 0, other: "", period: null, prices: {}, overview: false, differences: false };
const parsed = new Map();

function planOf(point, scenario) {
  if (point === "today") return scenario.today && { ...scenario.today, name: "today" };
  const row = scenarioOf(+point)?.points.find((each) => each.point === +point);
  if (row && !parsed.has(+point)) parsed.set(+point, $(`data-${point}`) ? JSON.parse($(`data-${point}`).text) : NOT_DRAWN);
  return row && { ...row, ...parsed.get(+point), name: `plan ${point}` };
}

const measured = (name, value) => `${rounded(value)} ${data.objectives[name].unit}`.trim();
const signed = (value) => (value > 0 ? "+" : "−") + rounded(Math.abs(value));
const differs = (a, b) => Math.abs(a - b) > 1e-9 * Math.abs(b);
const tip = (title, scenario, values) =>
  [title, ...scenario.names.map((name) => `${data.objectives[name].label} ${measured(name, values[name])}`)].join(", ");

function enter(scenario) {
  const others = scenario.names.slice(1), choices = scenario.points.length > 1 ? scenario.points : [];
  const elsewhere = data.scenarios.filter((each) => each !== scenario);
  $("other").replaceChildren(new Option("nothing", ""), ...(scenario.today ? [new Option("today", "today")] : []),
    ...choices.map(({ point }) => new Option(`plan ${point}`, point)), ...elsewhere.map((each) => new Option(each.name, each.recommended)));
  $("comparing").hidden = $("other").length < 2;
  const dearer = scenario.cheapest !== scenario.recommended;
  Object.assign(state, { other: scenario.today ? "today" : dearer ? `${scenario.cheapest}` : "", differences: false });
  state.prices = Object.fromEntries(others.map((name) => [name, scenario.prices[name] ?? 0]));
  $("prices").replaceChildren(...(scenario.points.filter((row) => row.reliable).length > 1 ? others : []).map((name) => slider(scenario, name)));
}

// A logarithmic scale that spans every price at which the best plan changes, with 0 at its start.
function slider(scenario, name) {
  const spread = (key) => Math.max(...scenario.points.map((row) => row.values[key])) - Math.min(...scenario.points.map((row) => row.values[key]));
  const turns = name === scenario.names[1] ? scenario.points.flatMap((row) => row.between ?? []) : [];
  const marks = [...turns, scenario.prices[name], spread(scenario.names[0]) / spread(name)].filter((price) => price > 0 && price < Infinity);
  const low = Math.min(...marks, Math.max(...marks, 0) || 1) / 3, high = (Math.max(...marks, 0) || 1) * 3;
  const range = make("input", { type: "range", min: 0, max: STEPS, "aria-label": `Price in ${scenario.priceUnits[name]}` });
  const number = make("input", { type: "number", min: 0, step: "any" });
  const choose = (price) => {
    state.prices[name] = price;
    const total = (row) => scenario.names.reduce((sum, key) => sum + (state.prices[key] ?? 1) * data.objectives[key].sign * row.values[key], 0);
    const rows = scenario.points.filter((row) => row.reliable).toSorted((a, b) => (b.point === scenario.recommended) - (a.point === scenario.recommended));
    show(rows.reduce((best, row) => (total(row) < total(best) && differs(total(row), total(best)) ? row : best)).point, true);
  };
  range.oninput = () => choose(+range.value && +(low * (high / low) ** (range.value / STEPS)).toPrecision(3));
  number.oninput = () => number.valueAsNumber >= 0 && choose(number.valueAsNumber);
  const box = make("div", { class: "price" }, make("label", {}, "Best plan at ", number, ` ${scenario.priceUnits[name]}`), range);
  box.update = () => {
    const price = state.prices[name];
    if (document.activeElement !== number) number.value = price;
    if (document.activeElement !== range) range.value = price && (STEPS * Math.log(price / low)) / Math.log(high / low);
    range.setAttribute("aria-valuetext", `${price} ${scenario.priceUnits[name]}`);
  };
  return box;
}

function show(point, byPrice = false, overview = false) {
  const scenario = scenarioOf(point), before = state.point;
  if (!scenario) return;
  if (scenario !== scenarioOf(before)) enter(scenario);
  Object.assign(state, { point, overview });
  const priced = scenario.names[1], between = planOf(point).between;
  if (!byPrice && point === scenario.recommended && priced in scenario.prices) Object.assign(state.prices, scenario.prices);
  else if (!byPrice && between) state.prices[priced] = +(between[1] === null ? 1.5 * between[0] : (between[0] + between[1]) / 2).toPrecision(3);
  if (point !== before) {
    $("plan").querySelectorAll(".js-plotly-plot").forEach((box) => Plotly.purge(box));
    $("plan").replaceChildren($(`plan-${point}`)?.content.cloneNode(true) ?? "");
  }
  redraw();
}

function redraw() {
  const scenario = scenarioOf(state.point), plan = planOf(state.point), chosen = state.point === scenario.recommended;
  const other = +state.other !== state.point && !state.overview && state.other && planOf(state.other, scenario);
  const where = data.scenarios.length > 1 ? `, for ${scenario.name}` : "";
  $("eyebrow").textContent = state.overview ? "What the sweep shows" : chosen ? `Recommended: plan ${plan.point}${where}` : `Plan ${plan.point}${where}. Not the recommended one`;
  $("back").hidden = chosen;
  $("headline").textContent = state.overview ? data.sweep.headline : plan.headline;
  $("case").textContent = (state.overview ? data.sweep.sentences : plan.case).join(" ");
  const unproved = data.scenarios.filter((each) => !each.points.find((row) => row.point === each.recommended).proved).length;
  $("doubt").textContent = !state.overview ? plan.doubt : unproved ? `Not proved best: ${unproved} of these ${data.scenarios.length} plans.` : "";
  $("doubt").hidden = !$("doubt").textContent;
  if ($("scenario")) $("scenario").value = state.overview ? "" : scenario.recommended;
  $("other").value = state.other;
  $("comparing").hidden = state.overview || $("other").length < 2;
  $("prices").hidden = state.overview;
  for (const box of $("prices").children) box.update();
  $("tiles").replaceChildren(...(state.overview ? [] : scenario.names.map((name) => tile(name, plan, other))));
  const busy = plan.frames.filter((each) => each.lanes.length);
  const frame = plan.frames.find((each) => each.period === state.period) ?? busy.at(data.map.byRoute ? 0 : -1) ?? plan.frames[0];
  const before = other && other.frames.find((each) => each.period === frame?.period);
  $("changes").replaceChildren(...(state.overview ? sweepPlans() : changes(scenario, plan, other, frame, before)));
  // The chart and the map are drawn last, as they take the room that the text leaves.
  map(plan.frames, frame, before, other, where);
  chart(scenario, plan, other);
  for (const part of document.querySelectorAll("[data-scenario]")) part.hidden = part.dataset.scenario !== scenario.name;
  for (const row of document.querySelectorAll("tr[data-point]")) row.classList.toggle("shown", +row.dataset.point === state.point);
  $("plan-title").textContent = `Plan ${plan.point} in detail`;
  drawPlots(pick);
}

function tile(name, plan, other) {
  const value = plan.values[name], before = other?.values?.[name], { label, unit, sign } = data.objectives[name];
  const moved = before != null && differs(value, before), share = moved && before ? ` (${rounded(Math.abs(100 * (value / before - 1)), 2)}%)` : "";
  const verdict = moved ? (sign * (value - before) < 0 ? "better" : "worse") : "";
  return make("div", {}, make("dt", {}, label), make("dd", { class: "value" }, rounded(value), make("small", {}, ` ${unit}`)),
    before != null && make("dd", { class: verdict }, moved ? `${signed(value - before)}${share} on ${other.name}` : `as in ${other.name}`));
}

function chart(scenario, plan, other) {
  const [y, x] = scenario.names, focused = $("chart").contains(document.activeElement), title = (name) => data.objectives[name].title;
  const swept = data.sweep && (state.overview || !x || scenario.points.length < 2);
  $("chart").classList.toggle("listed", !swept && (!x || (scenario.points.length < 2 && !scenario.today)));
  if (swept) {
    const rows = data.sweep.labels.filter(([point]) => scenarioOf(point));
    const dots = rows.map(([point], i) => {
      const own = scenarioOf(point), { values } = own.points.find((row) => row.point === point);
      return { x: i, y: values[y], point, classes: point === plan.point ? "shown" : "", tip: tip(own.name, own, values) };
    });
    const categories = rows.map(([, text], i) => (text.length > 14 ? `${i + 1}` : text));
    drawChart($("chart"), { dots, line: data.sweep.axis ? dots : [], categories, xTitle: data.sweep.axis || "Scenario", yTitle: title(y), onPoint: pick });
  } else if ($("chart").classList.contains("listed")) {
    const whole = plan.parts.some(([name]) => name === y) ? y : plan.parts[0]?.[0] ?? y;
    const parts = plan.parts.filter(([name, , value]) => name === whole && value).toSorted((a, b) => Math.abs(b[2]) - Math.abs(a[2]));
    $("chart").replaceChildren(make("h2", {}, `${data.objectives[whole]?.title ?? title(y)} by part`), make("div", { class: "bars" }, ...parts.flatMap(([, part, value]) => [
      make("span", {}, part), make("span", { class: "track" }, make("i", { style: `width:${(100 * Math.abs(value / parts[0][2])).toFixed(1)}%` })),
      make("span", { class: "value" }, rounded(value))])));
  } else {
    const dots = scenario.points.map(({ point, values, reliable }) => ({
      x: values[x], y: values[y], point, tip: tip(`Plan ${point}`, scenario, values), label: point === scenario.recommended ? `${point}: recommended` : `${point}`,
      classes: Object.entries({ shown: point === plan.point, recommended: point === scenario.recommended, other: point === other?.point, hollow: !reliable })
        .flatMap(([name, on]) => (on ? name : [])).join(" "),
    }));
    const today = scenario.today?.values, line = scenario.line.map((point) => dots.find((dot) => dot.point === point));
    if (today) dots.push({ x: today[x], y: today[y], label: "today", classes: "today", tip: tip("Today", scenario, today) });
    drawChart($("chart"), { dots, line, xTitle: title(x), yTitle: title(y), onPoint: pick });
  }
  if (focused) $("chart").querySelector(".shown")?.focus();
}

function map(frames, frame, before, other, where) {
  $("period").replaceChildren(...frames.map((each) => new Option(each.period, each.period, false, each === frame)));
  $("periods").hidden = frames.length < 2;
  $("differing").hidden = !before;
  $("differences").checked = state.differences;
  $("map-title").textContent = (data.map.land === null ? "Diagram" : "Map") + (state.overview ? where : "");
  $("legend").replaceChildren();
  const draw = () => drawMap($("map"), $("legend"), data.map, frame, before && (state.differences || !other.point) ? before : undefined, state.differences && other?.name);
  const height = $("map").clientHeight;
  if (frame) draw(); else $("map").replaceChildren();
  if (frame && height !== $("map").clientHeight) draw();  // the legend has taken some of the room
}

function changes(scenario, plan, other, frame, before) {
  const items = [], named = (sites) => sites.map(([i]) => data.map.places[i][0]), list = (names) => names.slice(0, 8).join(", ") + (names.length > 8 ? ` and ${names.length - 8} more` : "");
  const was = new Map(before ? before.sites.map(([i, open]) => [i, open]) : []), when = plan.frames.length > 1 ? ` in ${frame.period}` : "";
  if (other && before) {
    const opened = named(frame.sites.filter(([i, open]) => open && !was.get(i))), closed = named(frame.sites.filter(([i, open]) => !open && was.get(i)));
    if (opened.length) items.push(make("li", {}, make("b", {}, other.point ? "Open only here: " : "Opened: "), list(opened)));
    if (closed.length) items.push(make("li", {}, make("b", {}, other.point ? `Open only in ${other.name}: ` : "Closed: "), list(closed)));
    const sources = (lanes) => new Map(lanes.filter(([, to]) => data.map.kinds[data.map.places[to][1]] === "customer").toSorted((a, b) => a[3] - b[3]).map(([from, to]) => [to, from]));
    const [ours, theirs] = [frame, before].map((each) => sources(each.lanes)), moved = [...ours].filter(([to, from]) => theirs.get(to) !== from).length;
    if (!data.map.byRoute && !opened.length && !closed.length) items.push(make("li", {}, "The same sites are open."));
    if (moved) items.push(make("li", {}, `${moved.toLocaleString("en-US")} of ${ours.size.toLocaleString("en-US")} customers get a different ${data.map.byRoute ? "place in the routes" : "main source"}${when}.`));
  }
  const money = scenario.names[0], earlier = new Map((other?.parts ?? []).filter(([name]) => name === money).map(([, part, value]) => [part, value]));
  const moves = plan.parts.filter(([name, part, value]) => name === money && earlier.has(part) && differs(value, earlier.get(part)))
    .map(([, part, value]) => [part, value - earlier.get(part)]).toSorted((a, b) => Math.abs(b[1]) - Math.abs(a[1])).slice(0, 6);
  const rows = moves.map(([part, amount]) => make("tr", {}, make("td", { class: "text" }, part), make("td", {}, signed(amount))));
  return [
    ...(items.length ? [make("h2", {}, `What changes from ${other.name}`), make("ul", {}, ...items)] : []),
    ...(rows.length ? [make("h2", {}, `${data.objectives[money].title} against ${other.name}`), make("table", {}, ...rows)] : []),
    ...(plan.more.length ? [make("h2", {}, "Also worth knowing"), make("ul", { class: "more" }, ...plan.more.map((text) => make("li", {}, text)))] : []),
  ];
}

function sweepPlans() {
  const labels = new Map(data.sweep.labels);
  return [make("h2", {}, "The advice in each case"), make("ul", { class: "cases" }, ...data.sweep.plans.map(([decision, points]) => {
    const button = make("button", { class: "link" }, points.map((point) => labels.get(point)).join(", "));
    button.onclick = () => pick(points[0]);
    return make("li", {}, button, ` ${decision}`);
  }))];
}

function pick(point) {
  show(+point);
  if ($("first").getBoundingClientRect().bottom < 200) $("first").scrollIntoView();
}

function showSweep() {
  show(data.sweep.plans.toSorted((a, b) => a[1].length - b[1].length).at(-1)[1].filter(scenarioOf).at(-1) ?? data.scenarios[0].recommended, false, true);
}

$("chart").onkeydown = (event) => {
  const dots = [...$("chart").querySelectorAll("[data-dot]")].toSorted((a, b) => a.transform.baseVal[0].matrix.e - b.transform.baseVal[0].matrix.e);
  const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Enter: 0, " ": 0 }[event.key];
  if (step === undefined) return;
  event.preventDefault();
  const next = dots[dots.indexOf(event.target) + step];
  if (next) pick(next.dataset.dot);
};
const changing = (id, change) => $(id)?.addEventListener("change", (event) => (Object.assign(state, change(event.target)), redraw()));
changing("other", ({ value }) => ({ other: value, differences: Boolean(value) }));
changing("differences", ({ checked }) => ({ differences: checked }));
changing("period", ({ value }) => ({ period: value }));
$("scenario")?.addEventListener("change", ({ target }) => (target.value ? show(+target.value) : showSweep()));
$("back").onclick = () => show(scenarioOf(state.point).recommended);
for (const row of document.querySelectorAll("tr[data-point]")) {
  row.onclick = () => pick(row.dataset.point);
  row.onkeydown = (event) => event.key === "Enter" && pick(row.dataset.point);
}
for (const part of document.querySelectorAll("details")) part.ontoggle = redraw;
addEventListener("resize", redraw);
matchMedia("print").addEventListener("change", redraw);
if (data.sweep?.axis) showSweep(); else show(data.scenarios[0].recommended);

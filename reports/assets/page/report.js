// The report's controls, and the one function that redraws the whole page from the address.
import { make } from "../parts/dom.js";
import { NetworkMap } from "../parts/map.js";
import { buildBrief } from "./brief.js";
import { changedLanes } from "./compare.js";
import { $, data, places, scenarioOf } from "./data.js";
import { drawList, everyCustomer, folded } from "./lists.js";
import { networkOf, placeKey } from "./network.js";
import { drawPlots } from "./plots.js";
import { drawPrices } from "./prices.js";
import { selection } from "./selection.js";
import { change, current, go, onChange } from "./state.js";
import {
  adviceByCase,
  changes,
  drawTradeOff,
  forScenario,
  inPeriod,
  moneyBridge,
  remarks,
  tiles,
  words,
} from "./summary.js";

const MOST_FOUND = 12;
const select = ({ id }) => change({ pick: id }, "pick");
const map = new NetworkMap($("map"), {
  onPlace: select,
  onFlow: select,
  onEmpty: () => change({ pick: null }, "pick"),
});
map.setBackground(data.map);
$("map").map = map; // for tests, and for the browser's console

function say(id, text) {
  $(id).textContent = text;
  $(id).hidden = !text;
}

// Rebuilding a list that has not changed would close it under a reader who is using the keyboard.
function setOptions(box, options, value) {
  const key = JSON.stringify(options);
  if (box.key !== key) box.replaceChildren(...options.map(([text, each]) => new Option(text, each)));
  Object.assign(box, { key, value });
  box.closest("label").hidden = options.length < 2;
}

function drawWords(state) {
  const said = words(state),
    { overview, plan, scenario } = state;
  say("eyebrow", said.eyebrow);
  say("headline", said.headline);
  $("headline").classList.toggle("long", said.headline.length > 90);
  say("case", said.paragraphs.join("\n"));
  say("given", said.given);
  say("trust", said.trust.join(" "));
  say("doubt", said.doubt);
  $("back").hidden = overview || plan.point === scenario.recommended;
  if ($("to-overview")) $("to-overview").hidden = overview;
  if ($("scenario")) $("scenario").value = overview ? "" : scenario.recommended;
  $("tiles").replaceChildren(...tiles(state));
  const chosen = selection(state),
    focused = $("changes").contains(document.activeElement);
  $("changes").replaceChildren(
    ...(chosen.length ? [make("div", { id: "selection" }, chosen)] : []),
    ...(overview ? adviceByCase(showPlan) : [...moneyBridge(state, 7), ...changes(state), ...remarks(state)]),
  );
  if (chosen.length) $("changes").scrollTop = 0;
  if (focused) $("changes").focus({ preventScroll: true });
  return chosen.length > 0;
}

function drawMap(state, hasSelection) {
  const { overview, scenario, plan, other, frame, before, differences, pick } = state,
    network = networkOf(state);
  const others = [
    ["nothing", "none"],
    ...(scenario.today ? [["today", "today"]] : []),
    ...scenario.points
      .filter(({ point }) => point !== plan.point)
      .map(({ point }) => [`plan ${point}`, point]),
    ...data.scenarios.filter((each) => each !== scenario).map((each) => [each.name, each.recommended]),
  ];
  if (other?.point && !others.some(([, point]) => point === other.point))
    others.push([other.name, other.point]);
  setOptions($("other"), overview ? [] : others, other ? (other.point ?? "today") : "none");
  setOptions(
    $("period"),
    plan.frames.map(({ period }) => [period, period]),
    frame?.period,
  );
  $("differing").hidden = !before;
  $("differences").checked = differences;
  $("map-title").textContent =
    (data.map.land === null ? "Diagram" : "Map") + (overview ? forScenario(state) : "");
  $("legend").replaceChildren(...network.legend);
  map.show({ ...network, selected: hasSelection ? pick : undefined });
}

function drawSections(state) {
  const { overview, scenario, plan, other, frame, before } = state,
    own = `plan ${plan.point}${forScenario(state)}`;
  for (const part of document.querySelectorAll(".rest [data-part]")) {
    if (part.point === plan.point) continue;
    for (const box of part.querySelectorAll(".js-plotly-plot")) Plotly.purge(box);
    part.source = $(`plan-${plan.point}`)?.content.querySelector(`[data-part=${part.dataset.part}]`);
    part.closest("details").hidden = !part.source?.querySelector("figure");
    part.replaceChildren();
    part.point = plan.point;
  }
  for (const part of document.querySelectorAll(".rest details[open] [data-part]:empty"))
    part.append(...(part.source?.cloneNode(true).children ?? []));
  for (const name of document.querySelectorAll(".rest .own")) name.textContent = own;
  for (const name of document.querySelectorAll(".rest .where")) name.textContent = forScenario(state);
  for (const name of document.querySelectorAll(".rest .when"))
    name.textContent = frame ? inPeriod(state) : "";
  for (const part of document.querySelectorAll("[data-scenario]"))
    part.hidden = +part.dataset.scenario !== scenario.index;
  for (const row of document.querySelectorAll("tr[data-point]"))
    row.classList.toggle("shown", !overview && +row.dataset.point === plan.point);
  if ($("risks")) {
    $("risks").hidden = !$("risks").querySelector(`[data-scenario="${scenario.index}"] figure`);
    say(
      "not-shown",
      plan.point === scenario.recommended
        ? ""
        : `These tables are about the recommended plan ${scenario.recommended}, and not plan ${plan.point}, which is shown above.`,
    );
  }
  $("customers").hidden = !frame;
  $("changed").hidden = !before;
  $("against").textContent = other?.name ?? "";
  if (frame && $("customers").open) drawList($("customers"), everyCustomer(state, showPlace));
  if (before && $("changed").open) drawList($("changed"), changedLanes(state));
  // Starting Plotly takes a second, and the first screen must not wait for that.
  requestAnimationFrame(() => setTimeout(() => drawPlots(showPlan)));
}

// The chart and the map are drawn after the words, as they take the room that the words leave.
function redraw() {
  const state = current(),
    hasSelection = drawWords(state);
  drawPrices($("prices"), $("verdict"), state);
  drawSections(state);
  drawMap(state, hasSelection);
  drawTradeOff($("chart"), state, showPlan);
}

function showPlan(point) {
  const { scenario, overview } = current();
  if (!scenarioOf(+point)) return;
  if (scenarioOf(+point) === scenario && !overview) change({ plan: point });
  else go({ plan: point });
  if ($("first").getBoundingClientRect().bottom < 200) $("first").scrollIntoView();
}

function showPlace(id) {
  change({ pick: placeKey(id) });
  map.centreOn(placeKey(id));
  $("map").scrollIntoView({ block: "nearest" });
}

// A name in full comes before one that only starts with, or holds, what was typed.
function found(text) {
  const wanted = folded(text),
    rank = (place) => {
      place.folded ??= folded(place.name);
      const name = place.folded;
      return [
        `${name} (${folded(place.kind)})` === wanted,
        name === wanted,
        name.startsWith(wanted),
        name.includes(wanted),
      ].indexOf(true);
    };
  return wanted ? places.filter((place) => rank(place) >= 0).toSorted((a, b) => rank(a) - rank(b)) : [];
}

function find() {
  const [place] = found($("find").value);
  say("not-found", place || !$("find").value.trim() ? "" : "No place has that name.");
  if (place) showPlace(place.id);
}

$("find").oninput = (event) => {
  say("not-found", "");
  if (!event.inputType || event.inputType === "insertReplacementText") return find(); // a suggestion was chosen
  $("found").replaceChildren(
    ...found($("find").value)
      .slice(0, MOST_FOUND)
      .map(({ name, kind }) => new Option(`${name} (${kind})`)),
  );
};
$("find").addEventListener("keydown", (event) => event.key === "Enter" && find());
$("other").onchange = ({ target }) =>
  change({ with: target.value, differences: target.value === "none" ? null : 1 });
$("differences").onchange = ({ target }) => change({ differences: target.checked ? 1 : null });
$("period").onchange = ({ target }) => change({ period: target.value });
$("scenario")?.addEventListener("change", ({ target }) =>
  go(target.value ? { plan: target.value } : { view: "all" }),
);
$("back").onclick = () => {
  go({ plan: current().scenario.recommended });
  $("headline").focus({ preventScroll: true });
};
for (const row of document.querySelectorAll("tr[data-point]")) {
  row.onclick = () => showPlan(row.dataset.point);
  row.addEventListener("keydown", (event) => event.key === "Enter" && showPlan(row.dataset.point));
}
for (const part of document.querySelectorAll(".rest > details"))
  part.ontoggle = () => drawSections(current());
new ResizeObserver(() => drawTradeOff($("chart"), current(), showPlan)).observe($("chart"));

let printingAssumptions = false;
$("print").onclick = () => print();
$("print-assumptions").onclick = () => {
  printingAssumptions = true;
  print();
};
addEventListener("beforeprint", () => buildBrief($("brief"), current(), printingAssumptions));
addEventListener("afterprint", () => (printingAssumptions = false));
onChange(() => {
  $("brief").replaceChildren();
  redraw();
});
redraw();

// The printed brief: two pages about what is on the screen, built just before printing.
// Each page is a box that fits both A4 and Letter. What does not fit is shortened, and says by how much.
import { make } from "../parts/dom.js";
import { NetworkMap } from "../parts/map.js";
import { $, data } from "./data.js";
import { networkOf } from "./network.js";
import { verdict } from "./prices.js";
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

const FEWEST_ROWS = 3,
  USUAL_ROWS = 12,
  MOST_ROWS = 40;
const copies = (root, selector) =>
  [...(root?.querySelectorAll(selector) ?? [])].map((node) => node.cloneNode(true));
const page = (...content) => make("div", { class: "sheet" }, make("div", { class: "content" }, ...content));
const heading = (title) => make("header", {}, make("b", {}, data.study), make("span", {}, title));

function firstPage(state, chart, map) {
  const said = words(state),
    price = state.overview ? {} : verdict(state),
    network = networkOf(state);
  const flags = [said.doubt, ...data.warnings].filter(Boolean);
  const beside = state.overview ? adviceByCase(() => {}) : [...changes(state), ...remarks(state)];
  return [
    network,
    page(
      heading(said.eyebrow),
      make("h1", {}, said.headline),
      said.paragraphs.map((text) => make("p", {}, text)),
      said.given && make("p", { class: "flag news" }, said.given),
      said.trust.length > 0 && make("p", { class: "flag news" }, said.trust.join(" ")),
      flags.length > 0 &&
        make(
          "ul",
          { class: "flag" },
          flags.map((text) => make("li", {}, text)),
        ),
      make(
        "div",
        { class: "pair" },
        make(
          "div",
          {},
          make("dl", { class: "tiles" }, tiles(state)),
          chart,
          price.stated && make("p", {}, price.text),
        ),
        make("div", { class: "changes" }, moneyBridge(state, 10), !state.other && beside),
      ),
      make(
        "div",
        { class: state.other ? "pair wider" : "" },
        state.frame &&
          make(
            "div",
            {},
            make("h2", {}, `Plan ${state.plan.point}${forScenario(state)}${inPeriod(state)}`),
            map,
            make("p", { class: "legend" }, network.legend),
          ),
        state.other && make("div", { class: "changes" }, beside),
      ),
    ),
  ];
}

function secondPage(state) {
  const { overview, plan, scenario } = state,
    own = (part) => document.querySelector(`#${part} [data-scenario="${scenario.index}"]`);
  const figures = overview
    ? copies($("overview"), "figure.grid")
    : [
        ...copies(
          $(`plan-${plan.point}`)?.content,
          "[data-part=money] figure.grid, [data-part=service] figure.grid",
        ),
        ...(scenario.points.length > 1 ? copies(own("plans"), "figure.grid").slice(0, 1) : []),
        ...(plan.point === scenario.recommended ? copies(own("risks"), "figure.grid") : []),
      ];
  if (!overview) figures.push(...copies(own("assumptions"), "figure.grid"));
  return page(
    heading(overview ? "The scenarios side by side" : `Plan ${plan.point}${forScenario(state)}`),
    make("div", { class: "panels" }, figures),
    make("p", { class: "omitted" }),
    make("h2", {}, "What is proved, and what is not"),
    make("p", {}, data.proof.join(" ")),
    copies(document.body, "main > footer"),
  );
}

// Take rows from the end of a list, though never the plan that is shown or recommended.
function shorten(list, kept, keep) {
  const rows = [...list.children].filter((row) => !row.matches(".cut"));
  list.total ??= rows.length;
  const { total } = list;
  const spare = rows.filter((row) => !kept.includes(+row.dataset.point) && !row.matches(".total"));
  const removed = spare.slice(Math.max(0, spare.length - (rows.length - keep)));
  for (const row of removed) row.remove();
  list.querySelector(":scope > .cut")?.remove();
  const text = `And ${total - rows.length + removed.length} more, in the full report.`;
  const note = list.matches("tbody")
    ? make("tr", { class: "cut" }, make("td", { class: "text", colspan: 99 }, text))
    : make(list.matches("ul") ? "li" : "p", { class: "cut" }, text);
  list.insertBefore(note, list.querySelector(":scope > .total"));
}

function fit(sheet, kept) {
  const content = sheet.firstChild,
    tooTall = () => content.offsetHeight > sheet.clientHeight;
  const length = (list) => list.querySelectorAll(":scope > :not(.cut)").length,
    lists = () => [...content.querySelectorAll("tbody, ul, .listed .bars")];
  for (const list of lists()) if (length(list) > MOST_ROWS) shorten(list, kept, MOST_ROWS);
  const tooWide = () =>
    [...content.querySelectorAll("table")].filter(
      (table) => table.offsetWidth > table.parentNode.clientWidth,
    );
  for (const table of tooWide()) table.closest("figure")?.classList.add("wide");
  for (const table of tooWide()) table.style.zoom = table.parentNode.clientWidth / table.offsetWidth;
  const trimTo = (fewest) => {
    for (let most = MOST_ROWS; most >= fewest && tooTall(); most--)
      for (const list of lists()) if (length(list) > most + 1 && tooTall()) shorten(list, kept, most);
  };
  trimTo(USUAL_ROWS);
  const figures = [...content.querySelectorAll("figure")],
    omitted = [];
  while (tooTall() && figures.length > 1) {
    omitted.unshift(figures.at(-1).querySelector("h3").textContent);
    figures.pop().remove();
    content.querySelector(".omitted").textContent = `Also in the full report: ${omitted.join("; ")}.`;
  }
  trimTo(FEWEST_ROWS);
  if (tooTall()) content.style.scale = sheet.clientHeight / content.offsetHeight;
}

export function buildBrief(box, state, onlyAssumptions) {
  if (onlyAssumptions) {
    box.replaceChildren(
      page(
        heading(`The assumptions${forScenario(state)}`),
        make("div", {}, copies($("assumptions"), `[data-scenario="${state.scenario.index}"] figure`)),
      ),
    );
    return fit(box.firstChild, []);
  }
  const chart = make("div", { class: "chart" }),
    mapBox = make("div", { class: "map" }),
    [network, first] = firstPage(state, chart, mapBox);
  box.replaceChildren(first, secondPage(state));
  drawTradeOff(chart, state);
  for (const sheet of box.children) fit(sheet, [state.plan.point, state.scenario.recommended]);
  // The map takes the room that the words leave.
  mapBox.style.height = `${mapBox.offsetHeight + Math.max(0, Math.min(200, first.clientHeight - first.firstChild.offsetHeight))}px`;
  const map = new NetworkMap(mapBox);
  map.setBackground(data.map);
  map.show(network);
}

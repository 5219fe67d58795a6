// Turns one period of a plan into what the map draws, and its legend.
import { make } from "../parts/dom.js";
import { COLOURS, symbol } from "../parts/map.js";
import { data, goods, isCustomer, places } from "./data.js";
import { deliveries, laneChanges, sources } from "./flows.js";

const DASHES = [undefined, "8 4", "2 3", "10 3 2 3", "4 4"];
const INK = "#3d4a57",
  GREY = "#9aa5b1",
  MOST_KEYS = 8;
const colourOf = (site) =>
  data.map.sources.includes(site) ? COLOURS[data.map.sources.indexOf(site) % COLOURS.length] : INK;
const tripColour = (lane) => COLOURS[lane.style % COLOURS.length];
const shapeOf = (kind) =>
  data.map.kinds
    .filter((each) => each !== "customer")
    .toReversed()
    .indexOf(kind);

// What the address calls a place, and a pair of places.
export const placeKey = (id) => `${places[id].kind}:${places[id].name}`;
export const laneKey = ({ from, to }) => `${placeKey(from)}>${placeKey(to)}`;
const KEYS = places.map(({ id }) => placeKey(id)),
  IDS = new Map(KEYS.map((key, id) => [key, id]));
export const placeNamed = (key) => IDS.get(key);

function comparedFlows({ frame, before, other }, key) {
  const looks = {
    same: [GREY, undefined, "much the same"],
    less: ["#e69f00", undefined, "less volume"],
    more: ["#009e73", undefined, "more volume"],
    dropped: ["#d55e00", "4 4", `only in ${other.name}`],
    added: ["#0072b2", undefined, "only in this plan"],
    mode: ["#6b3fa0", "9 3", "change of mode"],
  };
  const changes = Map.groupBy(laneChanges(frame, before, !data.map.byRoute), (lane) => lane.change);
  return Object.entries(looks).flatMap(([change, [colour, dash, words]]) => {
    if (changes.has(change)) key(words, { line: true, colour, dash });
    return (changes.get(change) ?? []).map((lane) => ({
      ...lane,
      quantity: Math.max(lane.quantity, lane.was),
      colour,
      dash,
      words,
    }));
  });
}

function ownFlows({ frame }, key) {
  const styles = new Map(frame.lanes.map((lane) => [lane.mode, lane])),
    names = [...styles.keys()].toSorted((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const dash = (lane) => (data.map.byRoute ? undefined : DASHES[data.map.dashes[lane.style] % DASHES.length]);
  for (const name of names.length <= MOST_KEYS ? names : [])
    key(name, {
      line: true,
      dash: dash(styles.get(name)),
      colour: data.map.byRoute ? tripColour(styles.get(name)) : INK,
    });
  return frame.lanes.map((lane) => ({
    ...lane,
    dash: dash(lane),
    colour: data.map.byRoute ? tripColour(lane) : isCustomer(lane.to) ? colourOf(lane.from) : INK,
    words: lane.mode,
  }));
}

function sitesOf({ frame, before, differences, other }, key) {
  const against = before && (differences || other.name === "today") ? before : undefined;
  return [...frame.sites.values()].map(({ id, open, before: atStart, level, note }) => {
    const then = against?.sites.get(id),
      was = against ? then?.open : atStart,
      { name, kind } = places[id],
      shape = shapeOf(kind);
    const state = !open
      ? was
        ? "gone"
        : "idle"
      : !was
        ? "new"
        : then && then.level !== level
          ? "changed"
          : "open";
    const planned = against && other.name !== "today";
    const words = {
      new: planned ? "open only here" : "opened",
      gone: planned ? `open only in ${other.name}` : "closed",
      idle: "not used",
      changed: "another size",
    }[state];
    if (open) key(kind, { shape, colour: INK });
    key(words, { shape, state, colour: INK });
    return {
      ...places[id],
      id: KEYS[id],
      shape,
      state,
      colour: differences ? INK : colourOf(id),
      tip: [name, kind, words, level, note].filter(Boolean).join(", "),
    };
  });
}

function customersOf({ frame, differences }, key) {
  const reaching = deliveries(frame),
    { byRoute } = data.map;
  key(
    byRoute ? "stop, numbered in order" : differences ? "customer" : "customer, coloured as its main source",
    { colour: differences ? INK : COLOURS[0] },
  );
  return places
    .filter(({ id }) => isCustomer(id))
    .map((place) => {
      const lanes = reaching.get(place.id);
      if (!lanes) key(byRoute ? "not visited" : "no delivery", { colour: GREY });
      const colour = !lanes
        ? GREY
        : differences
          ? INK
          : byRoute
            ? tripColour(lanes[0])
            : colourOf(lanes.length > 1 ? sources(lanes)[0] : lanes[0].from);
      return { ...place, id: KEYS[place.id], colour, badge: lanes?.[0].stop && `${lanes[0].stop}` };
    });
}

// A far supplier would shrink the rest to a corner, so the first view leaves out the places that reports/maps.py calls far.
export function networkOf(state) {
  if (!state.frame) return { places: [], flows: [], legend: [] };
  const keys = new Map(),
    key = (text, look) => text && !keys.has(text) && keys.set(text, look);
  const marks = [...sitesOf(state, key), ...customersOf(state, key)];
  const flows = (state.differences ? comparedFlows : ownFlows)(state, key).map((lane) => ({
    id: `${KEYS[lane.from]}>${KEYS[lane.to]}`,
    from: KEYS[lane.from],
    to: KEYS[lane.to],
    quantity: lane.quantity,
    colour: lane.colour,
    dash: lane.dash,
    arrow: data.map.byRoute || (!data.map.tiers && !isCustomer(lane.to)),
    get tip() {
      return [
        `${places[lane.from].name} to ${places[lane.to].name}`,
        lane.words,
        !state.differences && goods(lane.quantity),
      ]
        .filter(Boolean)
        .join(", ");
    },
  }));
  const legend = [...keys].map(([text, look]) =>
    make("span", {}, make("svg:svg", { viewBox: "-12 -12 24 24", "aria-hidden": true }, symbol(look)), text),
  );
  const far = data.map.far.filter((id) => state.frame.sites.get(id)?.open).map((id) => places[id].name);
  if (far.length) legend.push(make("span", {}, `Beyond the edge: ${far.join(", ")}`));
  return {
    places: marks,
    flows,
    legend,
    fitTo: places.filter(({ id, x }) => x !== null && !data.map.far.includes(id)),
  };
}

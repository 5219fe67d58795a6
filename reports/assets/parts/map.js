// A map of places and flows, with zoom, pan and picking. It fills its box, and needs parts.css.
//
//   const map = new NetworkMap(box, { onPlace: (place) => …, onFlow: (flow) => …, onEmpty: ({ longitude, latitude }) => … });
//   map.setBackground(background);   // from reports/basemap.py. With `{ tiers: true }` it is a diagram instead
//   map.show({ places, flows, selected: place.id });
//   map.centreOn(place.id);
//
// A place is { id, name, x, y, colour, tip }, where `map.position(longitude, latitude)` gives x and y. It is a small dot,
// with its `badge` if there is room, unless it has a `shape` (0, 1, 2…) and a `state`: open, new, changed, gone or idle.
// An idle site gets a label only where there is room beside it, unless it is `labelled`.
// A flow is { id, from, to, quantity, colour, dash, arrow, tip }, and its ends are places' ids. `symbol` draws a legend's keys.
// `show` also takes `fitTo`, a list of { x, y } to fit in the box in place of the places.
import { make } from "./dom.js";
import { labeller, nearest } from "./marks.js";
import { Viewport } from "./viewport.js";

// Okabe and Ito's colours, which stay distinct with colour blindness, and then Paul Tol's.
export const COLOURS = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#cc79a7",
  "#e69f00",
  "#56b4e9",
  "#332288",
  "#8c6d31",
  "#aa4499",
  "#999933",
  "#882255",
  "#44aa99",
];
const SHAPES = [
  "M-6,-6H6V6H-6Z",
  "M0,-8L8,0L0,8L-8,0Z",
  "M0,-8L8,6H-8Z",
  "M-7,0L-3.5,-6H3.5L7,0L3.5,6H-3.5Z",
  "M0,8L8,-6H-8Z",
  "M0,-8L7.6,-2.5L4.7,6.5H-4.7L-7.6,-2.5Z",
];
const CROSS = "M-6,-6L6,6M-6,6L6,-6",
  INK = "#1c2733";
const PAD = 22,
  BUTTONS = 30,
  MOST_NAMED = 80;

// The shapes of a place or a flow, centred on 0,0.
export function symbol({ shape, state = "open", colour = INK, dash, line }) {
  if (line)
    return make("svg:path", {
      class: "lane",
      d: "M-12,0H12",
      stroke: colour,
      "stroke-dasharray": dash,
      "stroke-width": 2.5,
    });
  if (shape === undefined) return make("svg:circle", { r: 3, fill: colour });
  return make(
    "svg:g",
    { class: `site ${state}`, fill: colour },
    (state === "new" || state === "changed") && make("svg:circle", { class: "halo", r: 11 }),
    make("svg:path", { d: state === "gone" ? CROSS : SHAPES[shape % SHAPES.length] }),
  );
}

function toSegment(x, y, a, b) {
  const dx = b.x - a.x,
    dy = b.y - a.y,
    along = Math.min(1, Math.max(0, ((x - a.x) * dx + (y - a.y) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(a.x + along * dx - x, a.y + along * dy - y);
}

// Thousands of elements would be slow, so all that looks alike shares one path.
function bundled(items, look, outline) {
  const paths = new Map();
  for (const item of items) {
    const key = JSON.stringify(look(item));
    paths.set(key, (paths.get(key) ?? "") + outline(item));
  }
  return [...paths].map(([key, d]) => make("svg:path", { ...JSON.parse(key), d }));
}

export class NetworkMap {
  #background = {};
  #content = { places: [], flows: [] };
  #marks = [];
  #lines = [];
  #fit = { scale: [1, 1], offset: [0, 0] };
  #waiting = false;

  constructor(box, { onPlace = () => {}, onFlow = () => {}, onEmpty = () => {} } = {}) {
    this.box = box;
    this.land = make("svg:g");
    this.layer = make("svg:svg", { "aria-hidden": true });
    this.surface = make(
      "div",
      {
        class: "surface",
        tabindex: 0,
        role: "application",
        "aria-label": "Map. The arrow keys move it, and plus and minus zoom.",
      },
      make("svg:svg", { "aria-hidden": true }, this.land),
      this.layer,
    );
    this.view = new Viewport(this.surface, {
      onChange: () => this.#drawSoon(),
      onClick: (x, y) => {
        const { place, flow } = this.#under(x, y);
        if (place) onPlace(place);
        else if (flow) onFlow(flow);
        else onEmpty(this.#spot(x, y));
      },
      onHover: (x, y) => {
        const { place, flow } = this.#under(x, y, false);
        this.surface.title = place?.tip ?? place?.name ?? flow?.tip ?? "";
        this.surface.classList.toggle("over", Boolean(place ?? flow));
      },
    });
    const button = (text, name, onclick) =>
      make("button", { type: "button", "aria-label": name, title: name, onclick }, text);
    box.classList.add("map-box");
    box.replaceChildren(
      this.surface,
      make(
        "div",
        { class: "zoom" },
        button("+", "Zoom in", () => this.view.zoomBy(2)),
        button("−", "Zoom out", () => this.view.zoomBy(1 / 2)),
        button("□", "Back to the first view", () => this.view.reset()),
      ),
    );
    new ResizeObserver(() => this.size !== `${box.clientWidth} ${box.clientHeight}` && this.draw()).observe(
      box,
    );
  }

  setBackground(background) {
    this.#background = background;
    this.surface.classList.toggle("sea", Boolean(background.land));
    this.land.replaceChildren(
      ...["land", "provinces"]
        .filter((name) => background[name])
        .map((name) => make("svg:path", { class: name, d: background[name] })),
    );
  }

  show(content) {
    this.#content = content;
    this.draw();
  }

  position(longitude, latitude) {
    const { centre, scale } = this.#background;
    return {
      x: (((longitude - centre[0] + 540) % 360) - 180) * scale[0],
      y: (latitude - centre[1]) * scale[1],
    };
  }

  centreOn(id, zoom = Math.max(this.view.zoom, 4)) {
    const place = this.#content.places.find((each) => each.id === id),
      { scale, offset } = this.#fit;
    if (place?.x == null) return;
    this.view.set(zoom, [
      this.box.clientWidth / 2 - zoom * (place.x * scale[0] + offset[0]),
      this.box.clientHeight / 2 - zoom * (place.y * scale[1] + offset[1]),
    ]);
  }

  // What `show` was last given.
  get content() {
    return this.#content;
  }

  // Where a place is drawn, in pixels from the corner of the box.
  pixelOf(id) {
    const mark = this.#marks.find(({ place }) => place.id === id);
    return mark && { x: mark.x, y: mark.y };
  }

  #transform() {
    const { zoom, shift } = this.view,
      { scale, offset } = this.#fit;
    return [zoom * scale[0], zoom * scale[1], zoom * offset[0] + shift[0], zoom * offset[1] + shift[1]];
  }

  #spot(left, top) {
    const [sx, sy, dx, dy] = this.#transform(),
      x = (left - dx) / sx,
      y = (top - dy) / sy,
      { centre, scale, land } = this.#background;
    return land
      ? {
          x,
          y,
          longitude: ((x / scale[0] + centre[0] + 540) % 360) - 180,
          latitude: y / scale[1] + centre[1],
        }
      : { x, y };
  }

  #under(x, y, takingTurns = true) {
    const isSelected = (item) => takingTurns && item.id === this.#content.selected;
    const near = this.#lines
      .map((line) => [toSegment(x, y, line.from, line.to), line.flow])
      .filter(([gap]) => gap < 5)
      .toSorted((a, b) => a[0] - b[0]);
    const mark = nearest(this.#marks, x, y, ({ place }) => isSelected(place), near.length ? 6 : 12);
    const stacked = near.filter(([gap]) => gap < near[0][0] + 0.01).map(([, flow]) => flow);
    return mark
      ? { place: mark.place }
      : { flow: stacked[(stacked.findIndex(isSelected) + 1) % stacked.length] };
  }

  #drawSoon() {
    if (!this.#waiting) requestAnimationFrame(() => this.draw());
    this.#waiting = true;
  }

  #fitted(places, width, height) {
    const { tiers } = this.#background;
    const [xs, ys] = ["x", "y"].map((key) =>
      places.reduce(
        ([low, high], place) => [Math.min(low, place[key]), Math.max(high, place[key])],
        [Infinity, -Infinity],
      ),
    );
    const scale = [
      (width - (tiers ? 5 : 2) * PAD) / (xs[1] - xs[0] || 1000),
      (height - 2 * PAD) / (ys[1] - ys[0] || 1000),
    ];
    if (!tiers) scale.fill(Math.min(...scale));
    return {
      scale,
      offset: [width / 2 - (scale[0] * (xs[0] + xs[1])) / 2, height / 2 - (scale[1] * (ys[0] + ys[1])) / 2],
    };
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.box,
      { flows, selected, fitTo } = this.#content;
    const places = this.#content.places.filter((place) => place.x != null);
    this.#waiting = false;
    this.size = `${width} ${height}`;
    if (places.length) this.#fit = this.#fitted(fitTo?.length ? fitTo : places, width - BUTTONS, height);
    const [sx, sy, dx, dy] = this.#transform();
    // The land is slow to paint, so it has a layer of its own, which is touched only when the view moves.
    const matrix = `matrix(${sx},0,0,${sy},${dx},${dy})`;
    if (this.land.getAttribute("transform") !== matrix) this.land.setAttribute("transform", matrix);

    const all = new Map(
      places.map((place) => [
        place.id,
        {
          place,
          x: +(place.x * sx + dx).toFixed(1),
          y: +(place.y * sy + dy).toFixed(1),
          minor: place.shape === undefined,
        },
      ]),
    );
    this.#marks = [...all.values()].filter(
      ({ x, y }) => x > -10 && y > -10 && x < width + 10 && y < height + 10,
    );
    const dots = this.#marks.filter((mark) => mark.minor),
      sites = this.#marks.filter((mark) => !mark.minor),
      roomy = dots.length <= MOST_NAMED;
    for (const mark of dots)
      mark.r = roomy && mark.place.badge ? 8 : dots.length > 600 ? 2 : roomy ? 3.5 : 2.8;
    for (const mark of sites) mark.r = { new: 11, changed: 11, idle: 6 }[mark.place.state] ?? 8;
    const outside = (a, b) =>
      Math.max(a.x, b.x) < 0 ||
      Math.max(a.y, b.y) < 0 ||
      Math.min(a.x, b.x) > width ||
      Math.min(a.y, b.y) > height;
    this.#lines = flows
      .map((flow) => ({ flow, from: all.get(flow.from), to: all.get(flow.to) }))
      .filter(({ from, to }) => from && to && !outside(from, to));

    const chosen = all.get(selected);
    this.layer.replaceChildren(
      ...this.#drawnFlows(),
      ...bundled(
        dots,
        ({ place, r }) => ({ class: "customers", stroke: place.colour ?? INK, "stroke-width": 2 * r }),
        ({ x, y }) => `M${x},${y}h0`,
      ),
      ...dots
        .filter(({ r }) => r === 8)
        .map(({ x, y, place }) => make("svg:text", { class: "badge", x, y: y + 4 }, place.badge)),
      ...sites
        .toSorted((a, b) => a.r - b.r)
        .map(({ x, y, place }) => make("svg:g", { transform: `translate(${x},${y})` }, symbol(place))),
      chosen?.r ? make("svg:circle", { class: "chosen", cx: chosen.x, cy: chosen.y, r: chosen.r + 4 }) : "",
      ...this.#drawnLabels(
        [...(chosen?.r ? [chosen] : []), ...sites.toSorted((a, b) => b.r - a.r), ...(roomy ? dots : [])],
        width,
        height,
      ),
    );
  }

  #drawnFlows() {
    const { flows, selected } = this.#content,
      largest = flows.reduce((most, flow) => Math.max(most, flow.quantity), 0) || 1;
    const isSelected = ({ flow }) => selected != null && [flow.id, flow.from, flow.to].includes(selected);
    const lines = this.#lines.toSorted((a, b) => isSelected(a) - isSelected(b));
    const opacity = (line) =>
      isSelected(line) ? 1 : selected != null ? 0.15 : flows.length > 600 ? 0.35 : 0.7;
    const size = (line) =>
      Math.max(
        line.flow.arrow ? 1 : 0, // an empty return leg must still show under its arrowhead
        Math.round(2 * (0.7 + 3.8 * (line.flow.quantity / largest) ** 0.6 + isSelected(line))) / 2,
      );
    const arrowhead = (line) => {
      const { from, to } = line,
        length = Math.hypot(to.x - from.x, to.y - from.y),
        reach = 3 + size(line) / 1.5;
      const [ux, uy] = [to.x - from.x, to.y - from.y].map((step) => (reach * step) / length),
        x = from.x + 0.58 * (to.x - from.x),
        y = from.y + 0.58 * (to.y - from.y);
      return length < 24
        ? ""
        : `M${x + 1.3 * ux},${y + 1.3 * uy}L${x - ux - uy},${y - uy + ux}L${x - ux + uy},${y - uy - ux}Z`;
    };
    return [
      ...bundled(
        lines,
        (line) => ({
          class: "lane",
          stroke: line.flow.colour ?? INK,
          "stroke-dasharray": line.flow.dash,
          "stroke-width": size(line),
          opacity: opacity(line),
        }),
        ({ from, to }) => `M${from.x},${from.y}L${to.x},${to.y}`,
      ),
      ...bundled(
        lines.filter(({ flow }) => flow.arrow),
        (line) => ({
          class: "arrows",
          fill: line.flow.colour ?? INK,
          opacity: Math.min(1, 1.4 * opacity(line)),
        }),
        arrowhead,
      ),
    ];
  }

  #drawnLabels(marks, width, height) {
    const label = labeller([0, 0, width, height], this.#marks, [[width - 42, 0, width, 100]]),
      named = new Set();
    return marks.flatMap((mark) => {
      const { id, name, state = "minor" } = mark.place,
        key = `${name} ${mark.x} ${mark.y}`;
      if (named.has(key)) return []; // a site and a customer in one town share a label
      named.add(key);
      const few = marks.length < 2 * MOST_NAMED,
        wanted = few && (state === "open" || mark.place.labelled);
      const needed = id === this.#content.selected || (few && ["new", "gone", "changed"].includes(state));
      return (
        label(mark, name.length > 32 ? `${name.slice(0, 30)}…` : name, { wanted, needed, classes: state }) ??
        []
      );
    });
  }
}

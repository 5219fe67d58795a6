"use strict";
// The first screen's chart and map, as SVG. Users' text only ever goes in as text nodes.

// Okabe and Ito's colours. Every colour comes with a dash or a shape of its own.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8c6d31", "#56b4e9", "#6b5b95", "#e69f00"];
const DASHES = ["", "8 4", "2 3", "10 3 2 3"];
const SHAPES = ["M0,-8L8,6H-8Z", "M-6,-6H6V6H-6Z", "M-7,0L-3.5,-6H3.5L7,0L3.5,6H-3.5Z", "M0,-8L8,0L0,8L-8,0Z", "M0,8L8,-6H-8Z"];
const STAR = "M0,-10L2.4,-3.2L9.5,-3.1L3.8,1.2L5.9,8.1L0,4L-5.9,8.1L-3.8,1.2L-9.5,-3.1L-2.4,-3.2Z";
const CROSS = "M-6,-6L6,6M-6,6L6,-6";
const MOST_TIPS = 600;

function make(tag, attributes = {}, ...children) {
  const node = tag.startsWith("svg:") ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4)) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

function rounded(value, digits = 3) {
  const large = Math.abs(Number(value.toPrecision(digits))) >= 1e6;
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits, ...(large && { notation: "compact", compactDisplay: "long" }) });
}

// Each label takes the first free place beside its dot. A label with no free place is shown only as a tooltip.
function labeller(width, height) {
  const taken = [];
  const free = (a) => a[0] >= 0 && a[1] >= 0 && a[2] <= width && a[3] <= height &&
    !taken.some((b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]);
  return {
    block: (x, y, r) => taken.push([x - r, y - r, x + r, y + r]),
    place(text, x, y, kind = "", sides = undefined) {
      const w = 7.4 * text.length + 2;
      const round = [13, 24].flatMap((r) => [[-w / 2, -r - 14], [r, -7], [-w / 2, r], [-w - r, -7], [r - 4, -r - 10], [r - 4, r - 4], [4 - w - r, -r - 10], [4 - w - r, r - 4]]);
      const box = (sides?.map((side) => round[side]) ?? round).map(([dx, dy]) => [x + dx, y + dy, x + dx + w, y + dy + 15]).find(free);
      if (box) taken.push(box);
      return box && make("svg:text", { class: `label ${kind}`, x: box[0] + w / 2, y: box[3] - 3 }, text);
    },
  };
}

function axis(values, from, to, count) {
  const least = Math.min(...values), most = Math.max(...values);
  const margin = 0.08 * (most - least || Math.abs(most) || 1), low = least - margin, high = most + margin;
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((n) => (high - low) / (power * n) <= count);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high && ticks.length < 20; n++) {
    const notation = Math.abs(high) >= 1e5 ? "compact" : Math.abs(high) < 1e-4 ? "scientific" : "standard";
    ticks.push([n * step, (n * step + 0).toLocaleString("en-US", { maximumSignificantDigits: 8, notation })]);
  }
  return { at: (value) => from + ((value - low) / (high - low)) * (to - from), ticks };
}

// `dots` have x, y, a label, a tip, classes, and the plan's number as `point`. `categories` names the x of a sweep.
function drawChart(box, { dots, line, xTitle, yTitle, categories, onPoint }) {
  const width = box.clientWidth, height = box.clientHeight, top = 24, bottom = height - 38;
  const y = axis(dots.map((dot) => dot.y), bottom, top, 5);
  const left = 10 + 7 * Math.max(...y.ticks.map(([, text]) => text.length));
  const x = axis(dots.map((dot) => dot.x), left, width - 10, width / 80);
  if (categories) {
    const every = Math.ceil((categories.length * (8 * Math.max(...categories.map((c) => c.length)) + 8)) / (width - left));
    x.ticks = categories.map((text, i) => [i, text]).filter(([i]) => i % Math.min(every, categories.length) === 0);
  }
  const svg = make("svg:svg", { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": `${yTitle} against ${xTitle}` });
  for (const [value, text] of y.ticks) {
    svg.append(make("svg:path", { class: "rule", d: `M${left},${y.at(value)}H${width}` }),
      make("svg:text", { class: "tick end", x: left - 5, y: y.at(value) + 4 }, text));
  }
  for (const [value, text] of x.ticks) svg.append(make("svg:text", { class: "tick", x: x.at(value), y: bottom + 15 }, text));
  svg.append(make("svg:text", { class: "title", x: 0, y: 13 }, yTitle), make("svg:text", { class: "title end", x: width, y: height - 5 }, xTitle),
    make("svg:polyline", { class: "front", points: line.map((dot) => `${x.at(dot.x)},${y.at(dot.y)}`).join(" ") }));
  const labels = labeller(width, bottom), rank = (dot) => /shown|recommended|other|today/.test(dot.classes);
  for (let at = 0; at < 7.4 * yTitle.length; at += 16) labels.block(at + 8, 8, 8);
  const covered = (dot) => !rank(dot) && dots.some((top) => rank(top) && Math.hypot(x.at(top.x) - x.at(dot.x), y.at(top.y) - y.at(dot.y)) < 8);
  for (const dot of dots.toSorted((a, b) => rank(a) - rank(b))) {
    const mark = dot.point ? make("svg:circle", { r: dots.length > 40 ? 4 : 6 }) : make("svg:path", { d: STAR });
    const group = make("svg:g", { class: `dot ${dot.classes}`, transform: `translate(${x.at(dot.x)},${y.at(dot.y)})` },
      make("svg:circle", { class: "ring", r: 11 }), mark, make("svg:title", {}, dot.tip));
    if (dot.point) {
      const attributes = { "data-dot": dot.point, role: "button", "aria-label": dot.tip, tabindex: /shown/.test(dot.classes) || categories ? 0 : -1 };
      for (const [name, value] of Object.entries(attributes)) group.setAttribute(name, value);
      group.onclick = () => onPoint(dot.point);
    }
    svg.append(group);
    labels.block(x.at(dot.x), y.at(dot.y), 6);
  }
  for (const dot of dots.filter((each) => !covered(each)).toSorted((a, b) => rank(b) - rank(a))) {
    if (dot.label && (rank(dot) || dots.length <= 20)) svg.append(labels.place(dot.label, x.at(dot.x), y.at(dot.y)) ?? labels.place(dot.label.split(":")[0], x.at(dot.x), y.at(dot.y)) ?? "");
  }
  box.replaceChildren(svg);
}

// `before` is the frame to compare with, if any. With `differences`, lanes are coloured by which plan has them.
function drawMap(box, legend, sheet, frame, before, differences) {
  const width = box.clientWidth, height = box.clientHeight, pad = 26;
  const known = sheet.places.filter((place) => place[2] !== null);
  const [xs, ys] = [2, 3].map((k) => known.reduce(([a, b], p) => [Math.min(a, p[k]), Math.max(b, p[k])], [Infinity, -Infinity]));
  let sx = (width - (sheet.tiers ? 5 : 2) * pad) / (xs[1] - xs[0] || 1000), sy = (height - 2 * pad) / (ys[1] - ys[0] || 1000);
  if (!sheet.tiers) sx = sy = Math.min(sx, sy);
  const dx = width / 2 - (sx * (xs[0] + xs[1])) / 2, dy = height / 2 - (sy * (ys[0] + ys[1])) / 2;
  const at = sheet.places.map((p) => p[2] !== null && [+(p[2] * sx + dx).toFixed(1), +(p[3] * sy + dy).toFixed(1)]);
  const svg = make("svg:svg", { class: sheet.land ? "map sea" : "map", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Map of the plan" });
  if (sheet.land) svg.append(make("svg:path", { class: "land", d: sheet.land, transform: `matrix(${sx},0,0,${sy},${dx},${dy})` }));

  const keys = new Map(), key = (text, sample) => text && !keys.has(text) && keys.set(text, sample);
  const stroke = (colour, dash, size) => ({ stroke: colour, "stroke-dasharray": dash, "stroke-width": size, class: "lane" });
  const id = (lane) => `${lane[0]} ${lane[1]}`, ours = new Set(frame.lanes.map(id)), theirs = new Set(before?.lanes.map(id));
  const styled = differences && before
    ? [...frame.lanes.filter((lane) => theirs.has(id(lane))).map((lane) => [lane, "#9aa5b1", "", "in both"]),
       ...before.lanes.filter((lane) => !ours.has(id(lane))).map((lane) => [lane, COLOURS[1], "4 4", `only in ${differences}`]),
       ...frame.lanes.filter((lane) => !theirs.has(id(lane))).map((lane) => [lane, COLOURS[0], "", "only in this plan"])]
    : frame.lanes.toSorted((a, b) => sheet.styles[a[2]].localeCompare(sheet.styles[b[2]], "en", { numeric: true })).map((lane) => [lane, COLOURS[lane[2] % COLOURS.length], lane[3] ? DASHES[lane[2] % (sheet.styles.length > 4 ? 1 : 4)] : "2 3", sheet.styles[lane[2]]]);
  const largest = styled.reduce((most, [lane]) => Math.max(most, lane[3]), 0) || 1, bundles = new Map();
  for (const [[from, to, , quantity], colour, dash, name] of styled) {
    if (!at[from] || !at[to]) continue;
    const size = Math.round(2 * (0.7 + 4.3 * (quantity / largest) ** 0.6)) / 2, d = `M${at[from]}L${at[to]}`;
    if (keys.size < 8) key(name, make("svg:path", { ...stroke(colour, quantity ? dash : "", 3), d: "M-11,0H11" }));
    if (styled.length <= MOST_TIPS) {
      const tip = `${sheet.places[from][0]} to ${sheet.places[to][0]}: ${rounded(quantity)}`;
      svg.append(make("svg:path", { ...stroke(colour, dash, size), d }, make("svg:title", {}, tip)));
    } else {  // thousands of elements would be slow, so lanes that look alike share one
      const look = [colour, dash, size].join("|");
      bundles.set(look, (bundles.get(look) ?? "") + d);
    }
  }
  for (const [look, d] of bundles) svg.append(make("svg:path", { ...stroke(...look.split("|")), d }));

  const labels = labeller(width, height), customer = sheet.kinds.indexOf("customer"), named = [];
  const customers = sheet.places.map((place, i) => i).filter((i) => sheet.places[i][1] === customer && at[i]);
  for (const i of customers) {
    const radius = customers.length > 300 ? 1.4 : customers.length > 40 ? 2 : 3;
    svg.append(make("svg:circle", { class: "customer", cx: at[i][0], cy: at[i][1], r: radius }, make("svg:title", {}, sheet.places[i][0])));
    key("customer", make("svg:circle", { class: "customer", r: 3 }));
  }
  const wasOpen = new Map(before?.sites.map(([i, open]) => [i, open])), tiers = sheet.kinds.filter((kind) => kind !== "customer").length;
  for (const [i, open, atStart, note] of frame.sites.toSorted((a, b) => a[1] - b[1])) {
    if (!at[i]) continue;
    const [name, kind] = sheet.places[i], was = wasOpen.get(i) ?? atStart;
    const state = open ? (was ? "open" : "new") : was ? "gone" : "idle";
    const d = SHAPES[(tiers <= 2 ? 1 + 2 * kind : kind) % SHAPES.length];
    const marks = () => [state === "new" && make("svg:circle", { class: "halo", r: 11 }), make("svg:path", { d: state === "gone" ? CROSS : d })];
    const words = { open: sheet.kinds[kind], new: "opened", gone: "closed", idle: "not used" }[state];
    svg.append(make("svg:g", { class: `site ${state}`, transform: `translate(${at[i]})` }, ...marks(),
      make("svg:title", {}, [name, sheet.kinds[kind], state !== "open" && words, note].filter(Boolean).join(", "))));
    if (open) key(sheet.kinds[kind], make("svg:g", { class: "site open" }, make("svg:path", { d })));
    key(words, make("svg:g", { class: `site ${state}` }, ...marks()));
    if (state !== "idle") labels.block(...at[i], 7);
    if (state !== "idle" || sheet.tiers) named.push([name, i, state]);
  }
  named.sort((a, b) => (a[2] === "open") - (b[2] === "open"));
  if (customers.length <= (sheet.tiers ? 60 : 30)) named.push(...customers.map((i) => [sheet.places[i][0], i, "minor"]));
  const done = new Set();
  for (const [name, i, state] of named) {
    if (!done.has(name + at[i])) svg.append(labels.place(name, ...at[i], state, sheet.tiers ? (state === "minor" ? [1] : [3, 0]) : undefined) ?? "");
    done.add(name + at[i]);
  }
  box.replaceChildren(svg);
  legend.replaceChildren(...[...keys].map(([text, sample]) => make("span", {}, make("svg:svg", { viewBox: "-12 -12 24 24", "aria-hidden": true }, sample), text)));
}

// A scatter chart of plans, which fills its box. Call it again to redraw. It needs parts.css.
//
//   drawChart(box, { dots, line, x: { title }, y: { title }, onPick: (id) => … });
//
// A dot is { x, y, id, label, tip, shown, recommended, other, hollow }. One with no `id` is a star that cannot be chosen.
// `line` lists the dots to join. An axis may be a `share`, or have `categories` that name the positions 0, 1, 2….
import { make } from "./dom.js";
import { labeller, nearest } from "./marks.js";

const STAR = "M0,-10L2.4,-3.2L9.5,-3.1L3.8,1.2L5.9,8.1L0,4L-5.9,8.1L-3.8,1.2L-9.5,-3.1L-2.4,-3.2Z";
const STATES = ["shown", "recommended", "other", "hollow"];
const KEYS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Enter: 0, " ": 0 };

function scale(values, from, to, count, { share, categories }) {
  const least = Math.min(...values),
    most = Math.max(...values);
  const margin = 0.08 * (most - least || Math.abs(most) || 1),
    low = least - margin,
    high = most + margin;
  const at = (value) => from + ((value - low) / (high - low)) * (to - from);
  if (categories) {
    const every = Math.ceil(
      (categories.length * (8 * Math.max(...categories.map((text) => text.length)) + 8)) / (to - from),
    );
    return { at, ticks: [...categories.entries()].filter(([i]) => i % every === 0) };
  }
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((n) => (high - low) / (power * n) <= count),
    ticks = [];
  const notation = Math.abs(high) >= 1e5 ? "compact" : Math.abs(high) < 1e-4 ? "scientific" : "standard";
  const format = new Intl.NumberFormat("en-US", {
    maximumSignificantDigits: 8,
    notation,
    style: share ? "percent" : "decimal",
  });
  for (
    let n = Math.ceil(low / step);
    n * step <= (share ? Math.min(high, 1 + 1e-9) : high) && ticks.length < 20;
    n++
  )
    ticks.push([n * step, format.format(n * step + 0)]);
  return { at, ticks };
}

export function drawChart(box, { dots, line = [], x: xAxis, y: yAxis, onPick = () => {} }) {
  const width = box.clientWidth,
    height = box.clientHeight,
    top = 24,
    bottom = height - 38,
    focused = box.contains(document.activeElement);
  const y = scale(
    dots.map((dot) => dot.y),
    bottom,
    top,
    5,
    yAxis,
  );
  const left = 10 + 7 * Math.max(...y.ticks.map(([, text]) => text.length));
  const x = scale(
    dots.map((dot) => dot.x),
    left,
    width - 10,
    Math.max(2, width / 80),
    xAxis,
  );
  const isProminent = (dot) => Boolean(dot.shown || dot.recommended || dot.other || dot.id === undefined);
  const marks = dots.map((dot) => ({ dot, x: x.at(dot.x), y: y.at(dot.y), r: isProminent(dot) ? 11 : 6 }));
  const choices = marks.filter(({ dot }) => dot.id !== undefined).toSorted((a, b) => a.x - b.x);
  const tabStop = choices.find(({ dot }) => dot.shown) ?? choices[0];

  const drawn = marks
    .toSorted((a, b) => isProminent(a.dot) - isProminent(b.dot))
    .map((mark) => {
      const { dot } = mark,
        star = dot.id === undefined,
        classes = ["dot", ...STATES.filter((name) => dot[name]), ...(star ? ["star"] : [])].join(" ");
      const onkeydown = (event) => {
        if (!(event.key in KEYS)) return;
        event.preventDefault();
        const next = choices[choices.indexOf(mark) + KEYS[event.key]];
        if (next) onPick(next.dot.id);
      };
      const control = star
        ? { role: "img" }
        : { "data-dot": dot.id, role: "button", tabindex: mark === tabStop ? 0 : -1, onkeydown };
      return make(
        "svg:g",
        { class: classes, transform: `translate(${mark.x},${mark.y})`, "aria-label": dot.tip, ...control },
        make("svg:circle", { class: "ring", r: 11 }),
        star ? make("svg:path", { d: STAR }) : make("svg:circle", { r: dots.length > 40 ? 4 : 6 }),
        make("svg:title", {}, dot.tip),
      );
    });
  const label = labeller([left, top - 6, width, bottom], marks);
  const labels = marks
    .filter(({ dot }) => dot.label && (isProminent(dot) || dots.length <= 20))
    .toSorted((a, b) => isProminent(b.dot) - isProminent(a.dot))
    .map((mark) =>
      label(mark, mark.dot.label, { needed: isProminent(mark.dot) || dots.length <= 12, wanted: true }),
    );

  const onclick = (event) => {
    const { left: x0, top: y0 } = box.getBoundingClientRect(),
      own = event.target.closest("[data-dot]");
    // A screen reader's click has no position.
    const mark =
      nearest(choices, event.clientX - x0, event.clientY - y0, ({ dot }) => dot.shown, 16) ??
      choices.find(({ dot }) => `${dot.id}` === own?.dataset.dot);
    if (mark) onPick(mark.dot.id);
  };
  box.classList.add("chart-box");
  box.replaceChildren(
    make(
      "svg:svg",
      {
        viewBox: `0 0 ${width} ${height}`,
        role: "group",
        "aria-label": `${yAxis.title} against ${xAxis.title}`,
        onclick,
      },
      y.ticks.flatMap(([value, text]) => [
        make("svg:path", { class: "rule", d: `M${left},${y.at(value)}H${width}` }),
        make("svg:text", { class: "tick end", x: left - 5, y: y.at(value) + 4 }, text),
      ]),
      x.ticks.map(([value, text]) =>
        make("svg:text", { class: "tick", x: x.at(value), y: bottom + 15 }, text),
      ),
      make("svg:text", { class: "title", x: 0, y: 13 }, yAxis.title),
      make("svg:text", { class: "title end", x: width, y: height - 5 }, xAxis.title),
      dots.some((dot) => dot.recommended) &&
        make("svg:text", { class: "key end", x: width, y: 13 }, "● recommended"),
      make("svg:polyline", {
        class: "front",
        points: line.map((dot) => `${x.at(dot.x)},${y.at(dot.y)}`).join(" "),
      }),
      drawn,
      labels,
    ),
  );
  if (focused) box.querySelector("[tabindex='0']")?.focus({ preventScroll: true });
}

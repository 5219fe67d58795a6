// Labelled bars, and a bridge between two totals. Both return an element, and need parts.css.
//
//   bars([{ label: "Freight", value: 12, text: "12 EUR" }]);          a label may be an element, such as a link
//   bridge({ from: "Today", to: "Plan 2", before: [["Freight", 12]], after: [["Freight", 9]], lessIsBetter: true });
import { make } from "./dom.js";
import { differs, rounded, signed } from "./numbers.js";

function row(label, start, end, text, classes = "") {
  const style = `margin-left:${(100 * Math.min(start, end)).toFixed(1)}%;width:${(100 * Math.abs(end - start)).toFixed(1)}%`;
  return make(
    "div",
    { class: `bar ${classes}` },
    make("span", {}, label),
    make("span", { class: "track" }, start !== end && make("i", { style })),
    make("span", { class: "value" }, text),
  );
}

export function bars(rows) {
  const largest = Math.max(...rows.map(({ value }) => Math.abs(value))) || 1;
  return make(
    "div",
    { class: "bars" },
    rows.map(({ label, value, text, classes }) =>
      row(label, 0, Math.abs(value) / largest, text ?? rounded(value), classes),
    ),
  );
}

// The steps go largest first. Those beyond `most` are added into one, so that the steps always sum to the change.
export function bridge({ from, to, before, after, lessIsBetter = true, most = 13 }) {
  const old = new Map(before),
    now = new Map(after),
    sum = (lines) => lines.reduce((total, [, value]) => total + value, 0);
  const steps = [...new Set([...old.keys(), ...now.keys()])]
    .filter((name) => differs(old.get(name) ?? 0, now.get(name) ?? 0, 1e-7))
    .map((name) => [name, (now.get(name) ?? 0) - (old.get(name) ?? 0)])
    .toSorted((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  if (steps.length > most)
    steps.push([`${steps.length - most + 1} other lines`, sum(steps.splice(most - 1))]);
  const levels = [0];
  for (const [, step] of steps) levels.push(levels.at(-1) + step);
  const low = Math.min(...levels),
    at = (level) => (level - low) / (Math.max(...levels) - low || 1);
  // The totals get enough digits to tell them apart.
  const digits = [4, 5, 6, 7].find((n) => rounded(sum(before), n) !== rounded(sum(after), n)) ?? 4;
  return make(
    "div",
    { class: "bars bridge" },
    row(from, 0, 0, rounded(sum(before), digits), "total"),
    steps.map(([name, step], i) =>
      row(
        name,
        at(levels[i]),
        at(levels[i + 1]),
        signed(step),
        step < 0 === lessIsBetter ? "better" : "worse",
      ),
    ),
    row(to, 0, 0, rounded(sum(after), digits), "total"),
  );
}

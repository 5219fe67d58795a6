// Labelling and picking the marks of a chart or a map. A mark is { x, y, r } in pixels, and is `minor` if a label may cover it.
//
//   const label = labeller([0, 0, width, height], marks);
//   svg.append(label(mark, "Lyon", { needed: true }) ?? "");
//   const clicked = nearest(marks, x, y, (mark) => mark === selected);
import { make } from "./dom.js";

const HEIGHT = 14,
  SAME_SPOT = 3;
const DIRECTIONS = [
  [1, 0],
  [0, -1],
  [-1, 0],
  [0, 1],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];
const pen = document.createElement("canvas").getContext("2d");
pen.font = "600 12px system-ui, sans-serif";

const toBox = (mark, [left, top, right, bottom]) =>
  Math.hypot(Math.max(left - mark.x, 0, mark.x - right), Math.max(top - mark.y, 0, mark.y - bottom));
const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];

// A label stands alone only where its own mark is clearly the nearest. One that is `wanted` may instead be joined to its
// mark by a line, where only minor marks are nearer. One that is `needed` may also go on a longer line, well clear of all
// major marks. Any other is left out. `reserved` lists boxes to keep clear, as [left, top, right, bottom].
export function labeller(bounds, marks, reserved = []) {
  const taken = [...reserved];
  const free = (box) =>
    box[0] >= bounds[0] &&
    box[1] >= bounds[1] &&
    box[2] <= bounds[2] &&
    box[3] <= bounds[3] &&
    !taken.some((other) => overlap(box, other));

  return (mark, text, { needed = false, wanted = needed, classes = "" } = {}) => {
    const width = pen.measureText(text).width + 2,
      around = marks.filter((other) => apart(other, mark) < width + 130);
    const others = around.filter((other) => other !== mark),
      major = others.filter((other) => !other.minor);
    const boxes = (gap) =>
      DIRECTIONS.map(([dx, dy]) => {
        const reach = (mark.r + gap) / Math.hypot(dx, dy),
          x = mark.x + dx * (reach + width / 2),
          y = mark.y + dy * (reach + HEIGHT / 2);
        return [x - width / 2, y - HEIGHT / 2, x + width / 2, y + HEIGHT / 2];
      }).filter(free);
    const middle = (box) => ({ x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2 });
    const ownIsNearest = (box, among) =>
      among.every(
        (other) =>
          (other.minor && !mark.minor && apart(other, mark) < SAME_SPOT) ||
          (toBox(other, box) > toBox(mark, box) + 2 && apart(other, middle(box)) > apart(mark, middle(box))),
      );

    let box = boxes(2).find((each) => ownIsNearest(each, others));
    const joined = !box && (wanted || needed);
    if (joined) {
      const farther = [7, 14, 24, 36, 50, 70].flatMap(boxes),
        clear = (each, gap) => major.every((other) => toBox(other, each) > other.r + gap);
      box =
        farther.find((each) => clear(each, 0) && ownIsNearest(each, major)) ??
        (needed ? farther.find((each) => clear(each, 10)) : undefined);
    }
    if (!box) return null;
    taken.push(box);
    const end = {
      x: Math.min(Math.max(mark.x, box[0]), box[2]),
      y: Math.min(Math.max(mark.y, box[1]), box[3]),
    };
    const along = mark.r / apart(mark, end),
      start = [mark.x + along * (end.x - mark.x), mark.y + along * (end.y - mark.y)];
    return make(
      "svg:g",
      { class: `label ${classes}`, "data-at": `${mark.x},${mark.y}` },
      joined && [
        make("svg:path", { class: "leader", d: `M${start}L${end.x},${end.y}` }),
        make("svg:rect", { x: box[0] - 1, y: box[1], width: width + 2, height: HEIGHT, rx: 3 }),
      ],
      make("svg:text", { x: middle(box).x, y: box[3] - 3 }, text),
    );
  };
}

// The mark nearest a click, if one is within `reach` pixels of it. Marks on one spot take turns, so that each can be chosen.
export function nearest(marks, x, y, isSelected, reach = 12) {
  const close = marks
    .filter((mark) => apart(mark, { x, y }) <= Math.max(reach, mark.r))
    .toSorted((a, b) => apart(a, { x, y }) - apart(b, { x, y }));
  if (!close.length) return undefined;
  const stacked = marks.filter((mark) => apart(mark, close[0]) < SAME_SPOT),
    at = stacked.findIndex(isSelected);
  const first = close[0].minor ? (stacked.find((mark) => !mark.minor) ?? close[0]) : close[0];
  return at < 0 ? first : stacked[(at + 1) % stacked.length];
}

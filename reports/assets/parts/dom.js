// Building elements: make("td", { class: "text", onclick: f }, "words"), or make("svg:path", { d }).
// A string always goes in as a text node, so users' names can never become markup.

export function make(tag, attributes = {}, ...children) {
  const node = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child || child === 0) node.append(child);
  return node;
}

export const link = (text, onclick) => make("button", { class: "link", type: "button", onclick }, text);

// The first `textColumns` columns are aligned left. A column with nothing in it is left out.
export function table(header, rows, textColumns = 1) {
  const kept = [...header.keys()].filter((i) => rows.some((row) => row[i]));
  const line = (tag, row) =>
    make(
      "tr",
      {},
      kept.map((i) => make(tag, { class: i < textColumns && "text" }, row[i])),
    );
  return make(
    "table",
    {},
    make("thead", {}, line("th", header)),
    make(
      "tbody",
      {},
      rows.map((row) => line("td", row)),
    ),
  );
}

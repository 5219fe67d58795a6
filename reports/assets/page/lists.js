// The long tables, which are built only when their section is open: every customer, and every lane that differs.
import { link, make, table } from "../parts/dom.js";
import { rounded } from "../parts/numbers.js";
import { data, isCustomer, places } from "./data.js";
import { deliveries, sources } from "./flows.js";

const FIRST_ROWS = 200;

// Case and accents do not count in a search.
export const folded = (text) =>
  text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ł", "l").replaceAll("ø", "o").trim();

export function everyCustomer({ frame, before, other }, onPick) {
  const from = (each, id) =>
    sources(deliveries(each).get(id))
      .map((site) => places[site].name)
      .join(", ");
  const lanesOf = (id) => deliveries(frame).get(id) ?? [],
    units = (id) => lanesOf(id).reduce((sum, lane) => sum + lane.quantity, 0);
  const weighted = (id, key) =>
    lanesOf(id).reduce((sum, lane) => sum + (lane[key] ?? NaN) * lane.quantity, 0) / units(id);
  const items = places.filter(({ id }) => isCustomer(id)),
    text = ({ id, name }) => `${name} ${from(frame, id)}`;
  const named = ({ id, name }) => link(name, () => onPick(id));
  if (data.map.byRoute) {
    return {
      header: ["Customer", "Trip", "Stop"],
      textColumns: 2,
      items,
      text,
      cells: (place) => [
        named(place),
        lanesOf(place.id)[0]?.mode ?? "not visited",
        rounded(lanesOf(place.id)[0]?.stop),
      ],
    };
  }
  return {
    header: [
      "Customer",
      "Served from",
      other?.name === "today" ? "Today" : `In ${other?.name}`,
      "Units",
      "km",
      data.map.time,
      "Freight",
      "Cost to serve, a unit",
    ],
    textColumns: 3,
    items: items.toSorted((a, b) => units(b.id) - units(a.id)),
    text,
    cells: ({ id, name }) => [
      named({ id, name }),
      from(frame, id) || "no site",
      before && from(before, id),
      rounded(units(id)),
      rounded(weighted(id, "km")),
      rounded(weighted(id, "days")),
      rounded(lanesOf(id).reduce((sum, lane) => sum + (lane.cost ?? NaN), lanesOf(id).length ? 0 : NaN)),
      rounded(frame.served.get(id)),
    ],
  };
}

// `box` holds a search field and a div for the table.
export function drawList(box, list, most = FIRST_ROWS) {
  const { header, textColumns, items, text, cells } = list,
    field = box.querySelector("input"),
    wanted = folded(field.value);
  const found = wanted ? items.filter((item) => folded(text(item)).includes(wanted)) : items;
  field.oninput = () => drawList(box, list);
  box
    .querySelector(".rows")
    .replaceChildren(
      make(
        "div",
        { class: "scroll", tabindex: 0 },
        table(header, found.slice(0, most).map(cells), textColumns),
      ),
      make(
        "p",
        {},
        !found.length && "None.",
        found.length > most && [
          `The first ${most} of ${found.length.toLocaleString("en-US")}. `,
          link("Show all", () => drawList(box, list, Infinity)),
        ],
      ),
    );
}

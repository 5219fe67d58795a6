// Mending places that were not found, by choosing a town or a spot on the map.
import { make } from "../parts/dom.js";
import { NetworkMap } from "../parts/map.js";
import { request } from "./api.js";
import { ask, button, complain, fill, input, quiet, row, section, select } from "./widgets.js";

export function placesSection(study, unplaced) {
  const townOf = new Map(unplaced.map(([name, given]) => [name, given || name])),
    [first] = townOf.keys();
  const site = select("The place to mend", [...townOf.keys()], first, () => {
    town.value = townOf.get(site.value);
    search();
  });
  const town = input("Town", townOf.get(first), { onchange: search }),
    towns = make("div"),
    mapBox = make("div", { class: "map small" });
  const put = ({ latitude, longitude }) =>
    study
      .change(() => study.api.post("place", { site: site.value, position: { latitude, longitude } }))
      .then(study.redraw);
  async function search() {
    const found = await request("GET", "towns", { query: { like: town.value } });
    const choice = (each) =>
      make(
        "li",
        {},
        button(
          `${each.name} (${each.region}), ${each.population.toLocaleString("en-US")} people`,
          () => put(each),
          "link",
        ),
      );
    fill(
      towns,
      found.length
        ? make("ul", {}, found.map(choice))
        : quiet("No town has such a name. Try a larger one nearby, or use the map."),
    );
  }
  async function onEmpty(spot) {
    if (
      await ask(
        `Put ${site.value} at ${spot.latitude.toFixed(2)}, ${spot.longitude.toFixed(2)}?`,
        "Put it there",
      )
    )
      await put(spot).catch(complain);
  }
  const map = new NetworkMap(mapBox, { onEmpty });
  study.api
    .get("map")
    .then(({ background, extent }) => {
      map.setBackground(background);
      const corners = extent.map(([longitude, latitude], id) => ({
        id,
        name: "",
        colour: "transparent",
        ...map.position(longitude, latitude),
      }));
      map.show({ places: corners, flows: [] });
    })
    .then(search)
    .catch(complain);
  return section(
    `Places that were not found: ${unplaced.length}`,
    row("Where is", site, "? Look for the town", town, button("Search", search)),
    towns,
    quiet("Or zoom in, and click its spot on the map."),
    mapBox,
  );
}

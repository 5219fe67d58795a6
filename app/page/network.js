// Today's network on the map, and what-if questions about it. A click opens or closes a site, and the flows are solved again.
import { make } from "../parts/dom.js";
import { NetworkMap } from "../parts/map.js";
import { cellsForm, describeChange } from "./changes.js";
import { effectOfSites, outcome, todaySection } from "./network-figures.js";
import { drawMap } from "./network-map.js";
import {
  address,
  ask,
  button,
  checkbox,
  complain,
  fill,
  input,
  notReady,
  numberIn,
  quiet,
  row,
  section,
  select,
  waiting,
} from "./widgets.js";

export async function networkView(box, study) {
  fill(box, waiting("Working out today's flows…"));
  const check = await study.api.get("check");
  if (!check.valid) return fill(box, notReady(study, check));
  let network = await study.api.get("network"),
    open = new Set(network.starts.today),
    changes = [],
    answer = network.today,
    latest = 0,
    placing = false;
  const mapBox = make("div", { class: "map" }),
    result = make("div", { role: "status" }),
    siteBox = make("div", { class: "row" }),
    changeList = make("ul");
  const map =
    network.background &&
    new NetworkMap(mapBox, {
      onPlace: ({ site, x, y }) => (placing ? place({ x, y }) : site && toggle(site.name)),
      onEmpty: (spot) => placing && place(spot),
    });

  const legend = make("div", { class: "legend" });
  mapBox.map = map; // for tests, and for the browser's console

  function draw() {
    if (map) drawMap({ map, legend }, network, open, answer);
    fill(
      siteBox,
      network.sites.map(({ name }) => {
        const { box, label } = checkbox(name, open.has(name));
        box.addEventListener("change", () => toggle(name));
        return label;
      }),
    );
    fill(
      changeList,
      changes.map((change) =>
        make(
          "li",
          {},
          describeChange(change),
          " ",
          button(
            "Remove",
            () => {
              changes = changes.filter((each) => each !== change);
              return solve();
            },
            "link",
          ),
        ),
      ),
    );
  }
  const answers = new Map();
  function whatIf(sites, closely) {
    const question = { sites: sites.toSorted(), changes },
      key = JSON.stringify([question, closely, study.stamp]);
    const failed = (error) => {
      answers.delete(key);
      return { status: "refused", why: [error.message] };
    };
    if (!answers.has(key)) answers.set(key, study.api.post("what-if", question, { closely }).catch(failed));
    return answers.get(key);
  }
  async function solve(closely = false) {
    const mine = ++latest;
    draw();
    fill(result, waiting("Solving the flows…"));
    const found = await whatIf([...open], closely);
    if (mine !== latest) return;
    answer = found;
    if (map) drawMap({ map, legend }, network, open, answer);
    const effect = make("div"),
      usual = network.starts.today;
    fill(
      result,
      outcome(network, answer),
      effect,
      answer.scenario &&
        row(
          button("Keep as a scenario", keep, "main"),
          answer.status === "feasible" && !closely && button("Solve it more closely", () => solve(true)),
        ),
    );
    if (
      found.objectives &&
      usual.length &&
      (usual.length !== open.size || usual.some((site) => !open.has(site)))
    ) {
      effect.append(effectOfSites(network, found, await whatIf(usual, closely)));
    }
  }
  function toggle(name) {
    if (!open.delete(name)) open.add(name);
    solve().catch(complain);
  }
  async function keep() {
    const name = input("The scenario's name"),
      fixed = checkbox("Keep every other site as it is here. Otherwise a run chooses those freely.", true);
    if (!(await ask("Keep as a scenario", "Keep", row(name), fixed.label))) return;
    const label = name.value.trim().replaceAll(".", ","),
      wasOpen = new Set(network.starts.today);
    if (!label || label === "base" || label in (study.settings.scenarios ?? {}))
      throw new Error("Give the scenario a name that no other has.");
    const moved = (key, keeps) => {
      const sites = answer.scenario[key]?.filter((site) => fixed.box.checked || keeps(site));
      return sites?.length ? { [key]: sites } : {};
    };
    const { open: _open, close: _close, ...rest } = answer.scenario;
    const scenario = {
      ...moved("open", (site) => !wasOpen.has(site)),
      ...moved("close", (site) => wasOpen.has(site)),
      ...rest,
    };
    await study.editSettings([[["scenarios", label], scenario]], `Add the scenario ${label}`);
    result.append(
      make(
        "p",
        { class: "good" },
        `${label} is kept. `,
        make("a", { href: address(study.name, "run") }, "Run the study"),
        " to see it in the report.",
      ),
    );
  }
  async function place({ x, y }) {
    placing = false;
    hint.hidden = true;
    const { centre, scale, land } = network.background,
      [east, north] = [x / scale[0] + centre[0], y / scale[1] + centre[1]];
    const choosable = network.sites.filter(
      (site) => site.status === "candidate" || site.status === "existing",
    );
    const name = input("The new site's name"),
      like = select(
        "Like",
        (choosable.length ? choosable : network.sites).map((site) => site.name),
        choosable.at(-1)?.name,
      );
    if (
      !(await ask("Add a candidate here", "Add", row("Name", name), row("With the kind and costs of", like)))
    )
      return;
    const position = land
      ? { longitude: ((east + 540) % 360) - 180, latitude: north }
      : { x: east, y: north };
    try {
      await study.change(() =>
        study.api.post("candidate", { site: name.value.trim(), like: like.value, position }),
      );
      fill(result, waiting("Making its lanes…"));
      network = await study.api.get("network");
      map.setBackground(network.background);
      toggle(name.value.trim());
    } catch (error) {
      complain(error);
    }
  }

  const cells = cellsForm(study),
    amount = input("Change in per cent", "10", { class: "short" });
  const hint = make("span", { class: "notice", hidden: true }, "Click its spot on the map.");
  const startFrom = (sites) => () => {
    open = new Set(sites);
    return solve();
  };
  const addChange = () => {
    changes = [...changes, { ...cells.chosen(), scale: 1 + (numberIn(amount) ?? 0) / 100 }];
    return solve();
  };
  fill(
    box,
    make(
      "div",
      { class: "mapped" },
      map
        ? section("", mapBox, legend)
        : section(
            "",
            quiet(
              "There is no map, as the study has no coordinates. Sites can be opened and closed in the list.",
            ),
          ),
      make(
        "div",
        {},
        todaySection(network),
        section(
          "What if",
          result,
          changeList,
          row(
            button("Today's sites", startFrom(network.starts.today)),
            network.starts.recommended &&
              button("The recommended sites", startFrom(network.starts.recommended)),
            map &&
              study.editable &&
              button("Place a new candidate", () => {
                placing = true;
                hint.hidden = false;
              }),
            hint,
          ),
          row("Change", ...cells.fields, "by", amount, "%", button("Apply", addChange)),
          make("details", { open: !map }, make("summary", {}, "Open sites, as a list"), siteBox),
        ),
      ),
    ),
  );
  fill(result, quiet("Click a site to close or open it, place a new one, or scale demand or a rate."));
  map?.setBackground(network.background);
  draw();
  if (!network.today && open.size) await solve();
}

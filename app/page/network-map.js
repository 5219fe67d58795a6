// Drawing a network's sites, customers and flows, with each customer in the colour of the site that serves it.
import { make } from "../parts/dom.js";
import { COLOURS, symbol } from "../parts/map.js";
import { rounded } from "../parts/numbers.js";
import { fill } from "./widgets.js";

export function drawMap({ map, legend }, network, open, answer) {
  const kinds = [...new Set(network.sites.map((site) => site.kind))],
    wasOpen = new Set(network.starts.today),
    flows = answer?.flows ?? [];
  const senders = [
    ...new Set(flows.filter((flow) => flow.to === "customer").map((flow) => flow.origin)),
  ].sort();
  const colour = (site) =>
    senders.includes(site) ? COLOURS[senders.indexOf(site) % COLOURS.length] : "#4d5a67";
  const source = new Map(
    flows
      .filter((flow) => flow.to === "customer")
      .toSorted((a, b) => a.quantity - b.quantity)
      .map((flow) => [flow.destination, flow.origin]),
  );
  const at = (place) => ({ x: place.at?.[0], y: place.at?.[1] });
  const state = ({ name }) =>
    open.has(name) ? (wasOpen.has(name) ? "open" : "new") : wasOpen.has(name) ? "gone" : "idle";
  const customers = network.customers.filter((each) => each.at).map(at);
  fill(
    legend,
    [
      ...kinds.map((kind, shape) => [kind, { shape }]),
      ["not in use", { shape: 0, state: "idle" }],
      ["opened here", { shape: 0, state: "new" }],
      ["closed here", { shape: 0, state: "gone" }],
      ["customer", {}],
    ].map(([text, look]) =>
      make(
        "span",
        {},
        make("svg:svg", { viewBox: "-12 -12 24 24", "aria-hidden": true }, symbol(look)),
        text,
      ),
    ),
  );
  map.show({
    // A supplier overseas would otherwise leave the customers in a corner.
    fitTo:
      customers.length > 10
        ? [...customers, ...network.sites.filter((site) => site.at && site.delivers).map(at)]
        : undefined,
    places: [
      ...network.customers.map((each) => ({
        id: `customer ${each.name}`,
        name: each.name,
        colour: colour(source.get(each.name)),
        tip: `${each.name}: ${rounded(each.quantity)}`,
        ...at(each),
      })),
      ...network.sites.map((site) => ({
        id: `site ${site.name}`,
        name: site.name,
        site,
        labelled: true,
        shape: kinds.indexOf(site.kind),
        state: state(site),
        colour: colour(site.name),
        tip: `${site.name} (${site.kind}). Click to ${open.has(site.name) ? "close" : "open"} it.`,
        ...at(site),
      })),
    ],
    flows: flows.map((flow, id) => ({
      id,
      from: `site ${flow.origin}`,
      to: `${flow.to} ${flow.destination}`,
      quantity: flow.quantity,
      colour: flow.to === "site" ? "#4d5a67" : colour(flow.origin),
      arrow: flow.to === "site",
      tip: `${flow.origin} to ${flow.destination}${flow.mode && ` by ${flow.mode}`}: ${rounded(flow.quantity)}`,
    })),
  });
}

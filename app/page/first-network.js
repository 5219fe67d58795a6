// A few questions that turn an order history into a first network.
import { make } from "../parts/dom.js";
import { address, button, checkbox, fill, input, numberIn, quiet, row, section, waiting } from "./widgets.js";

// `known` is what the history tells: its origins, its last year, and whether it states size and freight.
export function firstNetworkSection(study, known) {
  const unit = known.stated.includes("size") ? "unit of weight" : "unit";
  const fields = {};
  const line = (key, label, meaning, value, attributes) => {
    fields[key] = input(label, value, attributes);
    return [make("span", {}, label), fields[key], make("span", { class: "quiet" }, meaning)];
  };
  const heading = (title) => make("h3", {}, title);
  const townHint = "A town, as Columbus, Ohio or Lyon, France";
  const towns = known.origins.length
    ? known.origins.map((name, at) => line(`town ${at}`, `Town of ${name}`, townHint, name))
    : [line("town 0", "Town of today's warehouse", townHint)];

  const canFit = known.stated.includes("freight");
  const fit = checkbox("Fit the rates to the freight that was paid", canFit);
  const rates = [
    line("cost_per_km", "Rate for each km", `For each ${unit} and km, as 0.004`),
    line("unit_cost", "Rate beside the km", `Optional. For each ${unit}, however far it goes`),
    line("minimum", "Minimum charge", "Optional. For each shipment"),
  ].flat();
  const showRates = () => {
    for (const element of rates) element.hidden = fit.box.checked;
  };
  fit.box.addEventListener("change", showRates);
  showRates();

  const progress = make("div");
  async function send() {
    const text = (key) => fields[key]?.value.trim() || undefined;
    const numbers = (...keys) =>
      Object.fromEntries(keys.map((key) => [key, numberIn(fields[key]) ?? undefined]));
    for (const key of [...towns.keys()]
      .map((at) => `town ${at}`)
      .concat("yearly_cost", "new_sites", "speed")) {
      if (!text(key)) throw new Error(`Fill in "${fields[key].getAttribute("aria-label")}".`);
    }
    const names = known.origins.length ? known.origins : [text("town 0").split(",")[0].trim()];
    const answers = {
      warehouses: Object.fromEntries(names.map((name, at) => [name, text(`town ${at}`)])),
      fit_rates: fit.box.checked,
      ...Object.fromEntries(["start", "end", "supplier", "currency"].map((key) => [key, text(key)])),
      ...numbers("yearly_cost", "new_sites", "speed", "inbound_per_km"),
      ...(!fit.box.checked && numbers("cost_per_km", "unit_cost", "minimum")),
    };
    fill(progress, waiting("Finding the places, and making the tables…"));
    await study.change(() => study.api.post("first-network", answers)).finally(() => fill(progress));
    location.hash = address(study.name, "network");
  }

  return section(
    "Make a first network",
    quiet(
      "The orders say what customers want. These answers say how it gets to them. They become small tables, which you can refine under Tables.",
    ),
    make(
      "div",
      { class: "fields" },
      heading("Warehouses"),
      ...towns,
      line("yearly_cost", "A warehouse's cost a year", "Rent and staff, whatever it sends"),
      line("currency", "Currency", "Optional. For the report, as USD"),
      line("new_sites", "New sites to consider", "We suggest places that bring demand nearest", 8),
      heading("Freight to customers"),
      canFit && row(fit.label),
      rates,
      line("speed", "Km a day", "How far a delivery gets in a day", 800),
      heading("Freight to the warehouses"),
      line(
        "supplier",
        "Town of the supplier",
        "If blank, this freight is left out, which favours more sites",
      ),
      line("inbound_per_km", "Rate to a warehouse", `For each ${unit} and km from the supplier`),
      known.start && [
        heading("The orders to plan for"),
        ...line("start", "Orders from", "The last year of the history", known.start, { type: "date" }),
        ...line("end", "Orders to", "", known.end, { type: "date" }),
      ],
    ),
    !known.start && quiet("The orders have no dates, so they are taken to be of one year."),
    row(button("Make the network", send, "main")),
    progress,
  );
}

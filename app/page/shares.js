// Settings hold a share, such as coverage, as a fraction of 1. The forms show it as the report does:
// its cap in per cent, and its price for each percentage point. A setting is named as in "caps.coverage".

const SHOWN = { caps: { factor: 100, unit: "in %" }, prices: { factor: 0.01, unit: "per percentage point" } };

function shownAs(setting, objectives) {
  const [group, name] = setting.split("."),
    isShare = objectives.some((each) => each.name === name && each.share);
  return (isShare && SHOWN[group]) || { factor: 1, unit: "" };
}

// Rounding takes away binary noise, as in 0.07 * 100.
const scaled = (value, factor) =>
  typeof value === "number" && factor !== 1 ? Number((value * factor).toPrecision(12)) : value;

export const shownUnit = (setting, objectives) => shownAs(setting, objectives).unit;
export const toShown = (setting, objectives, value) => scaled(value, shownAs(setting, objectives).factor);
export const fromShown = (setting, objectives, value) =>
  scaled(value, 1 / shownAs(setting, objectives).factor);

// Numbers as people read and type them. They are written as reports/words.py writes them.

// Making a formatter is slow, so each is made once.
const formats = new Map();

// 167, 12,300, 4.57 million. An unknown value gives an empty string.
export function rounded(value, digits = 3) {
  if (value == null || Number.isNaN(value)) return "";
  const large = Math.abs(Number(value.toPrecision(digits))) >= 1e6,
    key = `${digits} ${large}`;
  if (!formats.has(key)) {
    formats.set(
      key,
      new Intl.NumberFormat("en-US", {
        maximumSignificantDigits: digits,
        ...(large && { notation: "compact", compactDisplay: "long" }),
      }),
    );
  }
  return formats.get(key).format(value + 0);
}

// At least four significant digits, and every whole unit, so that the figures of a table add up.
export const amount = (value) =>
  Math.abs(value) < 1000 ? rounded(value, 4) : Math.round(value).toLocaleString("en-US");

export const signed = (value, write = rounded) =>
  (value > 0 ? "+" : value < 0 ? "−" : "") + write(Math.abs(value));
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const differs = (a, b, tolerance = 1e-9) =>
  Math.abs(a - b) > tolerance * Math.max(Math.abs(a), Math.abs(b));
export const counted = (count, noun) => `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
export const listing = (names, most = 8) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

// A share that falls short of the whole is never rounded up to 100%.
export function percent(share, digits = 2) {
  while (digits < 6 && share < 1 - 1e-7 && rounded(100 * share, digits) === "100") digits++;
  return `${rounded(100 * share, digits)}%`;
}

// Two shares, with enough digits to tell them apart.
export function percents(a, b) {
  const digits = [2, 3, 4, 5].find((n) => percent(a, n) !== percent(b, n)) ?? 2;
  return [percent(a, digits), percent(b, digits)];
}

// Reads 150.5, 150,5, 1,500, 1 500 and 1.500,5. A comma before exactly three digits groups thousands. Anything else is NaN.
export function parseNumber(text) {
  const typed = text
    .trim()
    .replace("−", "-")
    .replace(/(?<=\d)[\s'](?=\d{3}(\D|$))/g, "");
  if (/^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(typed)) return Number(typed.replaceAll(",", ""));
  if (/^[+-]?[1-9]\d{0,2}((\.\d{3})+,\d*|(\.\d{3}){2,})$/.test(typed))
    return Number(typed.replaceAll(".", "").replace(",", "."));
  const value = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(typed)
    ? Number(typed.replace(",", "."))
    : NaN;
  return Number.isFinite(value) ? value : NaN;
}

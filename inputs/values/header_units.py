"""The units that headers name."""

import re
from dataclasses import dataclass

from .cells import CODES

SCALES = {
    1e3: "k|t(?=eur|€)|'?000'?s?|1[ ,.']?000s?|thousands?|tsd",
    1e6: "m(?=eur|usd|gbp|[€$£])|mn|mio|millions?",
    1e2: "100",
}
SIGNS = {
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "£": "GBP",
    "us$": "USD",
    "r$": "BRL",
    "zł": "PLN",
    "kč": "CZK",
    "₹": "INR",
}
SHARED_SIGNS = {"$": "USD CAD AUD MXN BRL", "¥": "JPY CNY", "kr": "SEK NOK DKK"}
# Units convert within a family. A month is no fixed number of days, so those are two families.
FAMILIES: dict[str, dict[str, float]] = {
    "mass": {
        "g|grams?": 1e-3,
        "kgs?|kilos?|kilograms?": 1,
        "t|mt|to|tonnes?|tonnen|tons?|metric tons?": 1e3,
        "kt": 1e6,
        "lbs?|pounds": 0.45359237,
    },
    "volume": {"ml": 1e-3, "l|litres?|liters?": 1, "hl": 100, "m3|m³|cbm": 1e3},
    "length": {"m|metres?|meters?": 1e-3, "kms?|kilomet(re|er)s?": 1, "mi|miles?": 1.609344},
    "haul": {"(t|tonne|ton)[-·* ]?km": 1},
    "clock": {
        "s|secs?|seconds?": 1 / 3600,
        "mins?|minutes?": 1 / 60,
        "h|hrs?|hours?": 1,
        "d|days?": 24,
        "wks?|weeks?": 168,
    },
    "calendar": {
        "mo|months?|monthly|monat": 1,
        "quarters?|qtr": 3,
        "a|y|yrs?|years?|annum|annual|yearly|p\\.?a|jahr": 12,
    },
    "pieces": {"pcs?|pieces?|ea|each|stk|stück": 1},
    "pallets": {"pallets?|plts?|paletten?": 1},
    "cases": {"cases?|cartons?|box(es)?": 1},
    "containers": {"containers?|teu": 1},
    "loads": {"trucks?|(truck)?loads?|trips?": 1},
    "percent": {"%|percent|pct": 1},
}


@dataclass(frozen=True)
class Measure:
    family: str
    """Empty for a bare scale, such as `thousands`. A currency is its own family."""
    size: float
    scale: float
    text: str

    @property
    def is_money(self) -> bool:
        return self.family.isupper()

    def converts_to(self, other: "Measure") -> bool:
        return (
            not self.family
            or not other.family
            or not set(self.family.split()).isdisjoint(other.family.split())
        )


def measures_in(unit: str) -> list[Measure | None]:
    """Parse a unit such as `kg/year` into its numerator and its divisors.

    An unknown word gives None, as it may not be a unit.
    """
    text = re.sub(r"\s*co[2₂][- ]?(eq?)?\b|^in ", "", unit.strip().casefold())
    return [
        _measure(part.strip(" .")) for part in re.split(r"/|\bper\b|\bpro\b|\bje\b|\bpar\b| (?=p\.a)", text)
    ]


def is_unit(text: str) -> bool:
    return bool(text) and not text[0].isdigit() and any(measures_in(text[:60]))


def _measure(text: str) -> Measure | None:
    if plain := _plain(text):
        return Measure(*plain, 1, text.upper() if plain[0] == text.upper() else text)
    for scale, words in SCALES.items():
        if found := re.fullmatch(
            rf"(?:{words})\.? ?(?:of )?(.*)|(.*?),? ?(?:in )?(?:{words}{'|m' * (scale == 1e6)})", text
        ):
            rest = found[1] or found[2] or ""
            if plain := ("", 1) if rest in ("", "units") else _plain(rest):
                return Measure(plain[0], plain[1] * scale, scale, text)
    return None


def _plain(text: str) -> tuple[str, float] | None:
    if text.upper() in CODES.split("|"):
        return text.upper(), 1
    if currency := SIGNS.get(text) or SHARED_SIGNS.get(text):
        return currency, 1
    found = (
        (family, size)
        for family, units in FAMILIES.items()
        for words, size in units.items()
        if re.fullmatch(words, text)
    )
    return next(found, None)

"""Numbers and lists as people read them."""

import datetime
import math
import re
from collections.abc import Sequence

from ..inputs.tables import name_text

PERCENTAGE_POINT = "percentage point"


def amount(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, every whole unit, and thousands grouped."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "unlimited"
    if value == 0 or abs(value) < 1e-4:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def distinct_amounts(values: Sequence[float]) -> list[str]:
    """A column of amounts with the same decimals, and enough of them to tell its values apart."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if not sizes or max(sizes) < 1e-4:
        return [amount(value) for value in values]
    wanted = len({f"{value:.8g}" for value in values})
    places = max(0, 3 - math.floor(math.log10(max(sizes))))
    while places < 12 and len({round(value, places) for value in values if math.isfinite(value)}) < wanted:
        if round(max(sizes), places) > 10 ** (7 - places):
            break
        places += 1
    while places and all(
        round(value, places - 1) == round(value, places) for value in values if math.isfinite(value)
    ):
        places -= 1
    return [
        f"{round(value, places) + 0.0:,.{places}f}" if math.isfinite(value) else amount(value)
        for value in values
    ]


def rounded(value: float, digits: int = 3) -> str:
    """As a person would say it: 167, 12,300, 4.57 million."""
    if not math.isfinite(value) or not value:
        return amount(value)
    value = float(f"{value:.{digits}g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{amount(value / size, digits)} {word}"
    return amount(value, digits)


def rate(money: str, unit: str, label: str) -> str:
    """The unit of a price: EUR per tonne of CO2."""
    one = re.sub(r"(?<=[a-z]{3})s$", "", unit) or "unit"
    return f"{money} per {one} of {label}".strip()


def percent(share: float, digits: int = 2) -> str:
    """A share that falls short of the whole is never rounded up to 100%."""
    while digits < 6 and share < 1 - 1e-7 and amount(100 * share, digits) == "100":
        digits += 1
    return "" if math.isnan(share) else "0%" if abs(share) < 1e-9 else f"{amount(100 * share, digits)}%"


def percents(shares: Sequence[float]) -> list[str]:
    """Shares with enough digits to tell them apart."""
    options = [[percent(share, digits) for share in shares] for digits in (2, 3, 4, 5)]
    return max(options, key=lambda texts: len(set(texts)))


def listing(names: Sequence[str], most: int = 12) -> str:
    names = list(names) if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def plural(noun: str) -> str:
    """Users name their own kinds of site, such as factory or cross-dock, and some do so in the plural."""
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return noun + ("es" if re.search("(ss|x|ch|sh)$", noun) else "s" * (not noun.endswith("s")))


def is_year(period: object) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", str(period)))


def period_name(period: object) -> str:
    if isinstance(period, datetime.datetime):
        return f"the period of {name_text(period)}"
    return str(period) if is_year(period) else f"period {period}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def cell_text(value: object) -> str:
    return amount(value) if isinstance(value, float) else name_text(value)

"""Making the units of all tables agree: convert where that is certain, and refuse where it is not."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..declare import Column, whole_name
from ..tables import Tables
from .header_units import Measure, measures_in
from .parse import Parsed

AMOUNTS = ("mass", "volume", "pieces", "pallets", "cases", "containers", "loads", "")
SPANS = ("clock", "calendar")
# What each word of a declared unit may be measured in. Money is any currency.
ROLES = {
    "unit": AMOUNTS,
    "size": AMOUNTS,
    "money": ("",),
    "km": ("length",),
    "CO2": ("mass", ""),
    "time": SPANS,
    "day": ("clock",),
}
KM, KG = Measure("length", 1, 1, "km"), Measure("mass", 1, 1, "kg")
HOUR, DAY = Measure("clock", 1, 1, "h"), Measure("clock", 24, 1, "days")
TONNE = Measure("mass", 1e3, 1, "t")
IGNORE = "If the numbers do agree, set read.units to ignore."


@dataclass(frozen=True)
class Use:
    """One part of one column's unit, such as the `kg` of `EUR/kg`. Its power is negative if it is a divisor."""

    table: str
    column: str
    measure: Measure
    power: int
    row: int | None = None
    """The row of the cell that shows the unit, or None if the column's title states it."""


def reconcile_units(parsed: Mapping[str, Parsed], tables: Tables, of_instance: Mapping[str, Measure]) -> None:
    """Convert all columns to common units.

    For a plan, `of_instance` has the units of its instance, which it must take.
    """
    sized = any("size" in table.frame for table in parsed.values())
    uses: dict[str, list[Use]] = {}
    for table in parsed.values():
        for column in (column for column in table.table.columns if column.name in table.units):
            _read_percent(table, column, tables)
            for role, use in _uses(table, column, tables):
                uses.setdefault("unit" if role == "size" and not sized else role, []).append(use)
    factors: dict[tuple[str, str], tuple[float, list[str]]] = {}
    for role, found in uses.items():
        given = of_instance.get(role)
        target = _if_all_convert(found, given, tables) if given else _target(role, found, parsed, tables)
        if titled := [use.measure for use in found if use.row is None]:
            tables.measures[role] = target or max(titled, key=lambda measure: bool(measure.family))
        if target:
            for use in found:
                if use.row is None and (ratio := _ratio(use.measure, target)) != 1:
                    factor, steps = factors.get((use.table, use.column), (1, []))
                    factors[use.table, use.column] = (
                        factor * ratio**use.power,
                        [*steps, f"from {use.measure.text} to {target.text}"],
                    )
    for (name, column), (factor, steps) in factors.items():
        # Dividing by 1000 is exact where multiplying by 0.001 is not.
        frame = parsed[name].frame
        frame[column] = (
            frame[column] * float(f"{factor:.14g}")
            if factor >= 1
            else frame[column] / float(f"{1 / factor:.14g}")
        )
        tables.warn(
            name, f"converted {' and '.join(steps)}, which multiplies it by {factor:.6g}.", column=column
        )
    for table in parsed.values():
        _warn_of_unconverted(table, tables)
    _warn_of_sizes_as_units(uses, tables)


def _warn_of_sizes_as_units(uses: Mapping[str, list[Use]], tables: Tables) -> None:
    """Where products weigh so many kg, a vehicle's capacity in tonnes is a size, but its column counts units."""
    size = next((use.measure for use in uses.get("size", ()) if use.column == "size"), None)
    amounts = uses.get("unit", ())
    if not size or not size.family or any(use.column.startswith("quantity") for use in amounts):
        return
    for use in (use for use in amounts if use.measure.family == size.family):
        remedy = "Give it in units" if use.power > 0 else "Give it for one unit"
        message = (
            f"its title says {use.measure.text}, but this column goes by units of product and not by their size, "
            f"so 1 {use.measure.text} is taken for one unit. {remedy}, with a row for each product if they differ."
        )
        tables.warn(use.table, message, column=use.column)


def _warn_of_unconverted(table: Parsed, tables: Tables) -> None:
    """A column such as a limit's `max` may count sites or goods, so it has no unit that could be converted."""
    goods = tables.measures.get("unit")
    for column in (column for column in table.table.columns if not column.unit):
        stated = table.units.get(column.name, "")
        for measure in filter(None, measures_in(stated)):
            differs = goods and measure.family in AMOUNTS and measure.size != goods.size
            if differs or measure.family in SPANS:
                basis = f"beside amounts in {goods.text}" if goods and differs else "for each period"
                message = f"its title says {stated}, but this column is not converted. It is used as it stands, {basis}."
                tables.warn(table.table.name, message, column=column.name)
                break


def _ratio(measure: Measure, target: Measure) -> float:
    return measure.size / target.size if measure.family and target.family else measure.scale / target.scale


def _read_percent(table: Parsed, column: Column, tables: Tables) -> None:
    name, signs = table.table.name, table.signs[column.name]
    first = measures_in(table.units[column.name])[0]
    marked = signs.index[signs == "%"]
    if column.unit and len(marked):
        say = f"a percentage, where the column holds {column.unit}. It is used as a fraction of 1."
        tables.warn_rows(name, column.name, signs[marked[:1]].to_frame(), lambda row: say)
    if first and first.family == "percent":
        if column.unit:
            tables.fault(
                name, f"its title says %, and the column holds {column.unit}. Give the amounts.", column.name
            )
        elif len(bare := table.frame[column.name].dropna().index.difference(marked)):
            table.frame.loc[bare, column.name] /= 100
            tables.warn(name, "its title says %, so it is divided by 100.", column=column.name)


def _uses(table: Parsed, column: Column, tables: Tables) -> Iterator[tuple[str, Use]]:
    """Each part of the column's stated unit, with what it measures. A unit that cannot fit the column is an error."""
    name, power = table.table.name, 2 if column.unit.endswith("²") else 1
    top, *divisors = (word.removesuffix("s") for word in column.unit.strip("()²").split(" per "))
    if top not in ROLES:
        return
    if top == "money":
        for row, sign in table.signs[column.name].drop_duplicates().items():
            if (currency := measures_in(sign)[0]) and currency.is_money:
                yield top, Use(name, column.name, currency, 1, int(row))
    stated = table.units[column.name]
    first, *others = measures_in(stated.replace("²", "").replace("^2", "").strip("()"))
    wrong = False
    if first and top == "money" and first.text == "m":
        first = Measure("", 1e6, 1e6, "millions")
    if first and (first.family in ROLES[top] or (first.is_money and top == "money")):
        yield top, Use(name, column.name, first, power)
    elif first and first.family in SPANS and top not in ("km", "day"):  # as in `Fixed cost (annual)`
        others.append(first)
    elif first and first.family != "percent":
        wrong = True
    for measure in filter(None, others):
        if role := next((role for role in divisors if measure.family in ROLES[role]), None):
            divisors.remove(role)
            yield role, Use(name, column.name, measure, -power)
        elif measure.family == "haul" and divisors == ["size", "km"]:
            yield "size", Use(name, column.name, TONNE, -power)
        elif measure.family in SPANS and "day" not in divisors:
            yield "period", Use(name, column.name, measure, -power)
        elif (
            measure.family in SPANS
            or (measure.family in ("length", "haul") and "km" not in divisors)
            or (top == "money" and not divisors and measure.family in ("mass", "volume"))
        ):
            wrong = True
    if wrong:
        tables.fault(
            name, f"its title says {stated}, and the column holds {column.unit}. {IGNORE}", column.name
        )


def _if_all_convert(uses: list[Use], target: Measure, tables: Tables) -> Measure | None:
    unmatched = [use for use in uses if not use.measure.converts_to(target)]
    for use in unmatched:
        message = f"this is in {use.measure.text}, and the data is in {target.text}. Give both in one unit."
        tables.fault(use.table, f"{message} {IGNORE}", use.column, use.row)
    return None if unmatched else target


def _target(role: str, uses: list[Use], parsed: Mapping[str, Parsed], tables: Tables) -> Measure | None:
    """The unit to convert to, or None if none is needed or possible.

    Amounts take the demand's unit, distances are in km like those from coordinates, and days are in days.
    """
    if role in ("km", "day"):
        return KM if role == "km" else DAY
    headers = [use for use in uses if use.row is None]
    demand = next(
        (
            use
            for name in ("demand", "shipments")
            for use in headers
            if whole_name(use.table) == name and use.column.startswith("quantity")
        ),
        None,
    )
    named = [use for use in uses if use.measure.family]
    first = demand if demand in named else min(named or uses, key=lambda use: len(use.measure.family.split()))
    agree = len({use.measure.size for use in headers}) <= 1
    for use in uses:
        unsure = role in ("unit", "period") and not demand and use.measure.size != first.measure.size
        if unsure or not use.measure.converts_to(first.measure):
            cause = (
                "The demand's title has no such unit to convert to"
                if unsure and use.measure.converts_to(first.measure)
                else "One cannot be turned into the other"
            )
            title = tables.titles.get((first.table, first.column), first.column)
            other = f"{tables.labels[first.table]} has {first.measure.text} in column {title}"
            tables.fault(
                use.table,
                f"this is in {use.measure.text}, and {other}. {cause}, so give both in one unit. {IGNORE}",
                use.column,
                use.row,
            )
            return None
    _warn_of_lone_scales(role, headers, parsed, tables)
    if agree:
        return None
    if role == "CO2":
        return KG
    if role == "time" and first.measure.family == "clock":
        return HOUR
    return (
        demand.measure
        if demand and role != "money"
        else min(headers, key=lambda use: use.measure.size).measure
    )


def _warn_of_lone_scales(role: str, headers: list[Use], parsed: Mapping[str, Parsed], tables: Tables) -> None:
    """Warn where one title says thousands and a like column states no unit, since the two may not agree."""
    scaled = [use for use in headers if use.measure.scale != 1]
    if not scaled or len({use.measure.scale for use in headers}) > 1:
        return
    stated = {(use.table, use.column) for use in headers}
    for name, table in parsed.items():
        for column in table.numbers:
            if column.unit.startswith(role) and (name, column.name) not in stated:
                title = tables.titles.get((name, column.name), column.name)
                message = (
                    f"this is in {scaled[0].measure.text}, and {title} of {name} names no unit. "
                    "Both are used as they stand. Name its unit to have them converted."
                )
                return tables.warn(scaled[0].table, message, column=scaled[0].column)

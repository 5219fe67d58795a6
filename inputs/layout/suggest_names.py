"""Guess which of the user's tables and columns are the missing ones, so that the error can suggest a mapping."""

import contextlib
import difflib
import json
import re
from collections.abc import Collection, Iterable, Mapping

import pandas as pd

from ..declare import Column, Table
from ..errors import InputError
from ..settings import ReadSettings
from ..sources.sheet import Entry, Sheet, fold
from ..values.cells import mostly_numbers

MAX_TRIED = 40
ALSO_CALLED = {
    "customer": "client ship to consignee account store destination dest kunde cliente",
    "warehouse": "dc depot hub facility site location from origin source lager entrepot",
    "plant": "factory mill site facility from origin source supplier werk usine",
    "site": "location facility node plant warehouse dc depot name standort",
    "origin": "from source start von",
    "destination": "to dest end customer ship nach",
    "product": "sku item material article artikel",
    "period": "month week date year quarter day monat",
    "mode": "transport carrier vehicle truck",
    "quantity": "qty volume demand amount units tonnes ordered menge",
    "capacity": "cap max limit throughput kapazität",
    "vehicle_capacity": "payload load capacity",
    "fixed_cost": "rent lease overhead fixed fixkosten",
    "unit_cost": "rate freight tariff cost price kosten",
    "cost_mean": "rate freight tariff cost price kosten",
    "distance": "km miles dist length entfernung",
    "latitude": "lat",
    "longitude": "lon lng long",
    "demand": "orders order sales forecast customers bedarf",
    "warehouses": "dcs dc depots hubs facilities sites lager",
    "plants": "factories mills suppliers werke",
    "sites": "locations facilities nodes standorte",
    "production": "supply plants factories",
    "outbound": "lanes rates freight deliveries tariffs",
    "lanes": "rates freight routes tariffs",
    "modes": "transport carriers vehicles trucks fleet",
    "vehicles": "fleet trucks lorries",
    "coordinates": "locations geo geocodes addresses",
}


def guessed_settings(
    declared: Iterable[Table],
    sheets: Mapping[str, Sheet],
    spare: list[Entry],
    settings: ReadSettings,
    known: Collection[str],
) -> str:
    """The suggested `read` settings as YAML, or an empty string if there are none.

    `sheets` are the tables that were found but lack columns, and `spare` are the files that matched no table.
    `known` are the names in the tables that were read.
    """
    names, columns = {}, {}
    lacking = [table for table in declared if table.name in sheets or not table.optional]
    offers = [
        (_likeness(table.name, entry.name) + _fit(sheet, table), table.name, entry.name, sheet)
        for table in lacking
        if table.name not in sheets
        for entry in spare[:MAX_TRIED]
        if (sheet := tried(entry, table))
    ]
    sheets = dict(sheets)
    for score, ours, theirs, sheet in sorted(offers, key=lambda offer: -offer[0]):
        if score > 0.5 and ours not in names and theirs not in names.values():
            names[ours], sheets[ours] = theirs, sheet
    for table in lacking:
        if table.name not in sheets or header_is_data(sheets[table.name], table, known):
            continue
        pairs = _pairs(sheets[table.name], table)
        if pairs and (table.name in names or any(not c.optional and c.name in pairs for c in table.columns)):
            columns[table.name] = {ours: theirs for ours, (theirs, _) in pairs.items()}
    if not names and not columns:
        return ""
    chosen = set(names.values())
    for ours, theirs in names.items():
        # Orders 2026 and Orders 2027 are probably one table, and naming only one would lose the other's rows.
        like = [
            entry
            for _, table, entry, sheet in offers
            if table == ours
            and entry not in chosen
            and sheet.header == sheets[ours].header
            and entry[:3] == theirs[:3]
        ]
        names[ours] = sorted([theirs, *like]) if like else theirs
    names = settings.tables | names
    columns = settings.columns | {
        name: settings.columns.get(name, {}) | more for name, more in columns.items()
    }
    lines = [f"    tables: {_in_yaml(names)}"] * bool(names) + ["    columns:"] * bool(columns)
    return "\n".join(
        ["  read:", *lines, *(f"      {name}: {_in_yaml(pairs)}" for name, pairs in columns.items())]
    )


def _in_yaml(pairs: Mapping[str, str | list[str]]) -> str:
    return (
        "{"
        + ", ".join(f"{ours}: {json.dumps(theirs, ensure_ascii=False)}" for ours, theirs in pairs.items())
        + "}"
    )


def tried(entry: Entry, table: Table) -> Sheet | None:
    with contextlib.suppress(InputError, OSError):
        return entry.read(table) if entry.read else None


def header_is_data(sheet: Sheet, table: Table, known: Collection[str] = ()) -> bool:
    """True if the sheet seems to have no header, so that mapping its "titles" would lose a row.

    That is so if a title is a number other than a year, or is one of the `known` names from other tables.
    """
    if sheet.header_row is None or any(
        sounds_like(c.name, title) for c in table.columns for title in sheet.header
    ):
        return False
    titles = [title for title in sheet.header if title and not re.fullmatch(r"(19|20)\d\d([-/.]\d+)*", title)]
    return any(title in known or mostly_numbers(pd.Series([title])) for title in titles)


def sounds_like(ours: str, theirs: str) -> bool:
    return _likeness(ours, theirs) > 0


def _likeness(ours: str, theirs: str) -> float:
    """How alike two names are, from 0 to 1, by their spelling or by a list of synonyms."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", theirs).casefold())
    if fold(ours) in fold(theirs) and len(ours) > 2:
        return 1
    others = ALSO_CALLED.get(ours, "").split()
    spelling = difflib.SequenceMatcher(None, fold(ours), fold(theirs)).ratio()
    return max(
        [0.9 - 0.01 * others.index(word) for word in words if word in others] + [spelling * (spelling > 0.7)]
    )


def _fit(sheet: Sheet, table: Table) -> float:
    """The share of the needed columns that the sheet seems to have."""
    pairs, titles = _pairs(sheet, table), set(map(fold, sheet.header))
    needed = [column.name for column in table.columns if not column.optional]
    return sum(1 if fold(name) in titles else pairs.get(name, ("", 0))[1] for name in needed) / max(
        1, len(needed)
    )


def _pairs(sheet: Sheet, table: Table) -> dict[str, tuple[str, float]]:
    """Match each missing column to one of the sheet's unused titles, with a score from 0 to 1.

    Similar names match first. A required column that is still missing then takes the next unused column of the
    same type.
    """
    ours, titles = {fold(column.name) for column in table.columns}, set(map(fold, sheet.header))
    spare = {title: at for at, title in enumerate(sheet.header) if title and fold(title) not in ours}
    if sheet.header[:1] == [""] and not mostly_numbers(sheet.cells[0]) and any(sheet.cells[0].head(50)):
        spare = {"": 0} | spare  # names under a blank corner
    missing = [column for column in table.columns if fold(column.name) not in titles]
    offers = [
        (_likeness(column.name, title) + 0.2 * (not column.optional), column, title)
        for column in missing
        for title, at in list(spare.items())[:MAX_TRIED]
        if _could_hold(sheet, at, column, title)
    ]
    pairs: dict[str, tuple[str, float]] = {}
    for score, column, title in sorted(offers, key=lambda offer: -offer[0]):
        if score > 0 and column.name not in pairs and spare.pop(title, None) is not None:
            pairs[column.name] = title, min(1, score)
    return {column.name: pairs[column.name] for column in missing if column.name in pairs}


def _could_hold(sheet: Sheet, at: int, column: Column, title: str) -> bool:
    numbers = mostly_numbers(sheet.cells[at])
    return numbers if column.numeric else not numbers or _likeness(column.name, title) > 0

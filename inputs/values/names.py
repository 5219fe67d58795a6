"""Match different spellings of one name, within a table and across tables."""

from collections.abc import Mapping

import pandas as pd

from ..declare import whole_name
from ..tables import Instance, Tables
from .parse import Parsed
from .spelling import loose_form, visible_form

ANY_SITE = ("site", "origin", "destination")
KINDS_OF_SITE = ("plant", "warehouse", "customer")
LISTS_OF_SITES = ("sites", "production")
SAME_AS = {"input": "product"}
TableColumn = tuple[str, str]
"""A table and a column."""


def unify_names(parsed: Mapping[str, Parsed], tables: Tables, like: Instance | None = None) -> None:
    """Give each name the spelling of the first table that has it.

    A plan takes the spellings of its instance, `like`.
    """
    places = [
        (name, c.name)
        for name, p in parsed.items()
        for c in p.table.columns
        if c.kind == "text" and not c.choices and c.name in p.frame
    ]
    theirs = [
        t[c].drop_duplicates()
        for t in (like or {}).values()
        for c in t
        if isinstance(t[c].dtype, pd.StringDtype)
    ]
    names = _joined([*theirs, *(_names(parsed, place) for place in places)])
    usual = names.groupby(visible_form(names), sort=False).transform("first")
    for place in places:
        _rename(parsed, place, dict(zip(names[usual != names], usual[usual != names], strict=True)))

    keys = [place for place in places if place[1] in parsed[place[0]].keys]
    if like is not None:
        return _match_known(parsed, keys, _joined(theirs), tables)
    roles = {place: SAME_AS.get(place[1], place[1]) for place in keys if place[1] not in ANY_SITE}
    for role in dict.fromkeys(roles.values()):
        _merge(parsed, [place for place in roles if roles[place] == role], tables)
    homes = [
        (name, key)
        for name, key in keys
        if key in KINDS_OF_SITE or (key == "site" and whole_name(name) in LISTS_OF_SITES)
    ]
    references = [place for place in keys if place[1] in ANY_SITE and place not in homes]
    _match_known(parsed, references, _joined([_names(parsed, place) for place in homes]), tables)


def _names(parsed: Mapping[str, Parsed], place: TableColumn) -> pd.Series:
    return parsed[place[0]].frame[place[1]].drop_duplicates().dropna()


def _joined(parts: list[pd.Series]) -> pd.Series:
    return (
        pd.concat([pd.Series([], dtype="str"), *parts]).astype("str").drop_duplicates().reset_index(drop=True)
    )


def _rename(
    parsed: Mapping[str, Parsed], place: TableColumn, usual: Mapping[str, str], tables: Tables | None = None
) -> None:
    """Replace each variant by its usual spelling. If `tables` is given, each replacement gets a note."""
    frame, column = parsed[place[0]].frame, place[1]
    if not usual or (variant := frame[column][frame[column].isin(usual)]).empty:
        return
    frame.loc[variant.index, column] = variant.map(usual)
    if tables:
        tables.warn_rows(
            *place,
            variant.drop_duplicates().to_frame("name"),
            lambda row: f"'{row.name}' is taken to be '{usual[row.name]}'.",
        )


def _clashing(parsed: Mapping[str, Parsed], place: TableColumn, usual: Mapping[str, str]) -> set[str]:
    """The usual spellings for which the replacement would give two rows the same key."""
    table, column = parsed[place[0]], place[1]
    rows = table.frame.loc[table.frame[column].isin([*usual, *usual.values()]), table.keys].drop_duplicates()
    rows[column] = rows[column].replace(dict(usual))
    return set(rows.loc[rows.duplicated(), column])


def _merge(parsed: Mapping[str, Parsed], places: list[TableColumn], tables: Tables) -> None:
    """Merge the spellings of a name in columns that all hold one kind of thing, such as customers."""
    held = {place: _names(parsed, place) for place in places}
    names = _joined(list(held.values()))
    first = names.groupby(loose_form(names), sort=False).transform("first")
    if not (usual := dict(zip(names[first != names], first[first != names], strict=True))):
        return
    clashing = set().union(*(_clashing(parsed, place, usual) for place in places))
    sets = {place: set(names) for place, names in held.items()}
    shared = {
        variant: sum(variant in names and name in names for names in sets.values())
        for variant, name in usual.items()
    }
    differ = {
        variant
        for variant, name in usual.items()
        if any((variant in s) != (name in s) for s in sets.values())
    }
    # Two spellings are different names if all tables, or at least two, list both. Otherwise one is a typing error.
    lone = {variant for variant in differ if shared[variant] < 2}
    typos = {variant for variant in lone if usual[variant] in clashing}
    apart = usual.keys() - lone | typos
    typo_message = "'{0.name}' and '{0.usual}' both have a row. Spell them alike and keep one row, or let the names differ more."
    two = "'{0.name}' is kept apart from '{0.usual}', as each has its own rows."
    for place in places:
        _rename(
            parsed, place, {variant: name for variant, name in usual.items() if variant not in apart}, tables
        )
        variant = held[place][held[place].isin(apart)]
        rows = pd.DataFrame({"name": variant, "usual": variant.map(usual)})
        tables.reject_rows(*place, rows[variant.isin(typos)], typo_message.format)
        tables.warn_rows(*place, rows[~variant.isin(typos)], two.format)


def _match_known(
    parsed: Mapping[str, Parsed], places: list[TableColumn], known: pd.Series, tables: Tables
) -> None:
    """Give each unknown name the spelling of the known name that it loosely matches, if there is exactly one."""
    for place in places:
        names = _names(parsed, place)
        if (unmatched := names[~names.isin(known)]).empty:
            continue
        by_form = known.set_axis(loose_form(known))
        meant = loose_form(unmatched).map(by_form[~by_form.index.duplicated(keep=False)]).dropna()
        usual = dict(zip(unmatched[meant.index], meant, strict=True))
        clashing = _clashing(parsed, place, usual) if usual else set()
        _rename(
            parsed, place, {variant: name for variant, name in usual.items() if name not in clashing}, tables
        )

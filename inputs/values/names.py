"""One name in several spellings."""

from collections.abc import Mapping

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..tables import Instance, Tables
from .parse import Parsed

ANY_SITE = ("site", "origin", "destination")
KINDS_OF_SITE = ("plant", "warehouse", "customer")
LISTS_OF_SITES = ("sites", "production")
SAME_AS = {"input": "product"}
Place = tuple[str, str]
"""A table and a column."""


def _replaced(names: pd.Series, *steps: tuple[str, str]) -> pd.Series:
    text = pa.array(names.astype("str"), pa.string())
    for pattern, replacement in steps:
        text = pc.replace_substring_regex(text, pattern, replacement)  # pyright: ignore
    return pd.Series(text, dtype="str").set_axis(names.index)


def as_seen(names: pd.Series) -> pd.Series:
    """Without what no reader can see."""
    return _replaced(
        names, (r"[\p{Cf}\x{FE0F}]", ""), (r"[\s\pZ]+", " "), ("[‐‑]", "-"), ("ي", "ی"), ("ك", "ک")
    ).str.strip()


def loosely(names: pd.Series) -> pd.Series:
    """Without case, accents, punctuation and leading zeros. `1-11` and `11-1` still differ."""
    plain = names.str.lower() if names.str.isascii().all() else names.str.normalize("NFKD").str.casefold()
    steps = (r"(\d)[\pP\s]+(\d)", "\\1\x01\\2"), (r"[\pP\s\p{Cf}\x{300}-\x{36F}]", ""), (r"^0+(\d)", r"\1")
    bare = _replaced(plain, *steps)
    return bare.mask(bare == "", names)


def unify_names(parsed: Mapping[str, Parsed], tables: Tables, like: Instance | None = None) -> None:
    """The first table to give a name spells it. A plan takes the spellings of its instance, `like`."""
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
    usual = names.groupby(as_seen(names), sort=False).transform("first")
    for place in places:
        _rename(parsed, place, dict(zip(names[usual != names], usual[usual != names], strict=True)))

    keys = [place for place in places if place[1] in parsed[place[0]].keys]
    if like is not None:
        return _refer(parsed, keys, _joined(theirs), tables)
    roles = {place: SAME_AS.get(place[1], place[1]) for place in keys if place[1] not in ANY_SITE}
    for role in dict.fromkeys(roles.values()):
        _merge(parsed, [place for place in roles if roles[place] == role], tables)
    homes = [
        (name, key)
        for name, key in keys
        if key in KINDS_OF_SITE or (key == "site" and name in LISTS_OF_SITES)
    ]
    references = [place for place in keys if place[1] in ANY_SITE and place not in homes]
    _refer(parsed, references, _joined([_names(parsed, place) for place in homes]), tables)


def _names(parsed: Mapping[str, Parsed], place: Place) -> pd.Series:
    return parsed[place[0]].frame[place[1]].drop_duplicates().dropna()


def _joined(parts: list[pd.Series]) -> pd.Series:
    return (
        pd.concat([pd.Series([], dtype="str"), *parts]).astype("str").drop_duplicates().reset_index(drop=True)
    )


def _rename(
    parsed: Mapping[str, Parsed], place: Place, usual: Mapping[str, str], tables: Tables | None = None
) -> None:
    """With `tables`, it is said."""
    frame, column = parsed[place[0]].frame, place[1]
    if not usual or (odd := frame[column][frame[column].isin(usual)]).empty:
        return
    frame.loc[odd.index, column] = odd.map(usual)
    if tables:
        tables.warn_rows(
            *place,
            odd.drop_duplicates().to_frame("name"),
            lambda row: f"'{row.name}' is taken to be '{usual[row.name]}'.",
        )


def _clashing(parsed: Mapping[str, Parsed], place: Place, usual: Mapping[str, str]) -> set[str]:
    """The usual spellings under which two rows would have one key."""
    table, column = parsed[place[0]], place[1]
    rows = table.frame.loc[table.frame[column].isin([*usual, *usual.values()]), table.keys].drop_duplicates()
    rows[column] = rows[column].replace(dict(usual))
    return set(rows.loc[rows.duplicated(), column])


def _merge(parsed: Mapping[str, Parsed], places: list[Place], tables: Tables) -> None:
    """Among the columns of one kind of thing."""
    held = {place: _names(parsed, place) for place in places}
    names = _joined(list(held.values()))
    first = names.groupby(loosely(names), sort=False).transform("first")
    if not (usual := dict(zip(names[first != names], first[first != names], strict=True))):
        return
    clashing = set().union(*(_clashing(parsed, place, usual) for place in places))
    sets = {place: set(names) for place, names in held.items()}
    shared = {
        odd: sum(odd in names and name in names for names in sets.values()) for odd, name in usual.items()
    }
    differ = {odd for odd, name in usual.items() if any((odd in s) != (name in s) for s in sets.values())}
    # Two names that every table keeps apart, or two tables do, are two. One that stands alone is a slip.
    lone = {odd for odd in differ if shared[odd] < 2}
    slips = {odd for odd in lone if usual[odd] in clashing}
    apart = usual.keys() - lone | slips
    slip = "'{0.name}' and '{0.usual}' both have a row. Spell them alike and keep one row, or let the names differ more."
    two = "'{0.name}' is kept apart from '{0.usual}', as each has its own rows."
    for place in places:
        _rename(parsed, place, {odd: name for odd, name in usual.items() if odd not in apart}, tables)
        odd = held[place][held[place].isin(apart)]
        rows = pd.DataFrame({"name": odd, "usual": odd.map(usual)})
        tables.reject_rows(*place, rows[odd.isin(slips)], slip.format)
        tables.warn_rows(*place, rows[~odd.isin(slips)], two.format)


def _refer(parsed: Mapping[str, Parsed], places: list[Place], known: pd.Series, tables: Tables) -> None:
    """A name that is not known takes the spelling of the only known one like it."""
    for place in places:
        names = _names(parsed, place)
        if (strangers := names[~names.isin(known)]).empty:
            continue
        by_form = known.set_axis(loosely(known))
        meant = loosely(strangers).map(by_form[~by_form.index.duplicated(keep=False)]).dropna()
        usual = dict(zip(strangers[meant.index], meant, strict=True))
        clashing = _clashing(parsed, place, usual) if usual else set()
        _rename(parsed, place, {odd: name for odd, name in usual.items() if name not in clashing}, tables)

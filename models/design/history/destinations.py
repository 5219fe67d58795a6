"""The names in a history's lines: who each line went to, and the other tables' spellings of its names."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ....inputs.errors import Fault, InputError, hint
from ....inputs.lines.distinct import categorical, counted, group_numbers, renamed
from ....inputs.tables import ONLY, Tables
from ....inputs.values.postcodes import usual_form
from ....inputs.values.regions import country_code
from ....inputs.values.spelling import loose_form, visible_form
from ....inputs.values.towns import gazetteer
from .tables import ShipmentSettings

NO_PRODUCT = "(none)"
NAMING = ("destination", "postcode", "place")
EXAMPLES = 5


def constant(name: str, like: pd.DataFrame) -> pd.Series:
    return pd.Series(categorical(np.zeros(len(like), dtype=np.int8), pd.Series([name])), like.index)


def named_in(tables: Tables, column: str, *homes: str) -> set[str]:
    frames = [
        tables.frames[name]
        for name in homes or tables.frames
        if name in tables.frames and name != "shipments"
    ]
    return {name for frame in frames if column in frame for name in frame[column].unique()} - {""}


def site_names(tables: Tables) -> set[str]:
    return named_in(tables, "site", "sites") or named_in(tables, "site", "production") | named_in(
        tables, "origin", "lanes"
    )


def with_destinations(lines: pd.DataFrame, tables: Tables, settings: ShipmentSettings) -> pd.DataFrame:
    """The lines with each `destination` named, and `to_site` for those that went to a site."""
    stated = set(tables.stated["shipments"])
    if stated.isdisjoint((*NAMING, "region", "country", "latitude")):
        tables.fault(
            "shipments",
            "no column says where the lines went. It needs destination, postcode, place or country.",
        )
        tables.propose_columns("shipments")
        tables.raise_faults()
    lines = lines.assign(
        **{
            name: constant("", lines)
            for name in (*NAMING, "region", "country", "origin")
            if name not in lines
        }
    )
    lines = lines.assign(**_with_usual_postcodes(lines, tables, settings.country))
    if settings.origin:
        if not (lines["origin"] == "").any():
            tables.notes.append(
                Fault("it has no effect, as every line names its origin.", "shipments.origin")
            )
        lines["origin"] = renamed(
            lines["origin"], lines["origin"].cat.categories.to_series().replace("", settings.origin)
        )
    sites, customers = site_names(tables), named_in(tables, "customer")
    known = (
        sites
        | customers
        | named_in(tables, "site", "coordinates")
        | named_in(tables, "destination")
        | named_in(tables, "member")
    )
    lines["origin"] = _respelt(lines["origin"], sites, tables, "origin")
    given = _respelt(lines["destination"], known, tables, "destination")
    to_site = given.isin(sites - customers).to_numpy(copy=True)
    to_site[to_site] = given[to_site].astype("str") != lines.loc[to_site, "origin"].astype("str")
    if (blank := (given == "").to_numpy()).any():
        codes, names = _distinct_rows(
            lines.loc[blank].reindex(
                columns=["postcode", "place", "region", "country", "latitude", "longitude"]
            )
        )
        positions = given.cat.codes.to_numpy().astype(np.int32)
        positions[blank] = len(given.cat.categories) + codes
        every = pd.concat(
            [given.cat.categories.to_series(), _names_of_places(names, stated)], ignore_index=True
        )
        given = _respelt(pd.Series(categorical(positions, every), lines.index), known, tables, "destination")
    return lines.assign(destination=given, to_site=to_site)


def with_products_and_modes(lines: pd.DataFrame, tables: Tables, derives_demand: bool) -> pd.DataFrame:
    products = named_in(tables, "product") - named_in(tables, "group")
    if "product" in lines and (derives_demand or "product" in tables["demand"]):
        if blank := (lines["product"] == "").sum():
            tables.warn(
                "shipments", f"{blank:,} lines name no product, and count as '{NO_PRODUCT}'.", "product"
            )
        names = lines["product"].cat.categories.to_series().replace("", NO_PRODUCT)
        product = _respelt(renamed(lines["product"], names), products, tables, "product")
    else:
        if len(products) > 1 and derives_demand:
            tables.fault(
                "shipments",
                "the other tables name several products, so each line needs one. Name its column in read.columns.",
            )
        product = constant(min(products, default=ONLY), lines)
    modes = named_in(tables, "mode", "modes", "lanes", "lane_rules")
    mode = _respelt(lines["mode"], modes, tables, "mode") if "mode" in lines else constant("", lines)
    return lines.assign(product=product, mode=mode)


def note_unknown_modes(lines: pd.DataFrame, tables: Tables) -> None:
    modes = sorted(named_in(tables, "mode", "modes", "lanes", "lane_rules"))
    if modes and len(
        strange := lines.loc[~lines["mode"].isin([*modes, ""]) & (lines["origin"] != ""), "mode"]
    ):
        say = "'{}' is not a mode of the lanes, so today's plan takes the cheapest for it.".format
        tables.notes += counted(
            tables, "shipments", "mode", strange, lambda name: say(name) + hint(name, modes)
        )


def refuse_unknown_origins(lines: pd.DataFrame, tables: Tables) -> None:
    sites = sorted(site_names(tables))
    if sites and len(strange := lines[~lines["origin"].isin([*sites, ""])]):
        tables.faults += counted(
            tables,
            "shipments",
            "origin",
            strange["origin"],
            lambda name: f"'{name}' is not a site.{hint(name, sites)}",
            strange["quantity"].abs(),
        )


def _distinct_rows(rows: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's position among the distinct rows, and those rows."""
    numbers, first = group_numbers(rows)
    return numbers, rows.iloc[first].reset_index(drop=True)


def _with_usual_postcodes(lines: pd.DataFrame, tables: Tables, setting: str | None) -> dict[str, pd.Series]:
    """The columns `country` and `postcode`, so that 2134 and 02134-1001 are one postcode."""
    if setting and not country_code(setting):
        raise InputError(
            Fault(f"'{setting}' is not a country that we know. Use a code, such as FR.", "shipments.country")
        )
    codes, rows = _distinct_rows(lines[["postcode", "country"]])
    postcodes = rows["postcode"].astype("str")
    countries = rows["country"].astype("str").replace("", setting or "")
    if (bare := (postcodes != "") & (countries == "")).any():
        countries[bare] = assumed = _country_of_sites(tables)
        tables.warn(
            "shipments",
            f"postcodes with no country are taken to be in {assumed}. If not, set shipments.country.",
            "postcode",
        )
    usual = pd.Series(
        [usual_form(code, country_code(name)) for code, name in zip(postcodes, countries, strict=True)]
    )
    return {
        name: pd.Series(categorical(codes, names), lines.index)
        for name, names in (("postcode", usual), ("country", countries))
    }


def _country_of_sites(tables: Tables) -> str:
    """The country that most places of `coordinates` are in, or else the US."""
    places = tables["coordinates"]
    codes = [country_code(name) for name in places["country"] if name]
    if not any(codes):
        at = places[["latitude", "longitude"]].dropna().head(5).to_numpy()
        codes = [gazetteer().nearest_to(north, east).country for north, east in at]
    return max(sorted(filter(None, codes)), key=codes.count, default="US")


def _names_of_places(rows: pd.DataFrame, stated: Collection[str]) -> pd.Series:
    """A name for each distinct place. It has its country only where two countries would share it."""
    postcode, place, region, country = (
        rows[name].astype("str") for name in ("postcode", "place", "region", "country")
    )
    names = postcode.mask(postcode == "", place.mask((place != "") & (region != ""), place + ", " + region))
    if set(NAMING).isdisjoint(stated):
        at = pd.Series(
            [f"{north:g}, {east:g}" for north, east in zip(rows["latitude"], rows["longitude"], strict=True)],
            dtype="str",
        )
        names = at.where(rows["latitude"].notna(), region.mask(region == "", country))
    codes = country.map(country_code)
    shared = (codes.groupby(names).transform("nunique") > 1) & (names != "") & (codes != "")
    return names.mask(shared, names + ", " + codes)


def _form(names: pd.Series) -> pd.Series:
    """A numeric id that has been through a column of floats ends in `.0`."""
    return loose_form(names.astype("str").str.replace(r"^(\d+)\.0$", r"\1", regex=True))


def _respelt(column: pd.Series, known: Collection[str], tables: Tables, title: str) -> pd.Series:
    """Give each name the other tables' spelling, or else its commonest in the history."""
    names = column.cat.categories.to_series(index=range(len(column.cat.categories)))
    counts = np.bincount(column.cat.codes, minlength=len(names))
    usual = pd.concat([pd.Series(sorted(known), dtype="str"), names.iloc[np.argsort(-counts, kind="stable")]])
    by_form = usual.set_axis(_form(usual))
    meant = _form(names).map(by_form[~by_form.index.duplicated()]).mask(names.isin(known), names)
    if (meant == names).all():
        return column
    seen = names[(visible_form(meant) != visible_form(names)) & (counts > 0)]
    if len(seen):
        pairs = ", ".join(
            f"'{name}' is taken to be '{meant[at]}'" for at, name in seen.head(EXAMPLES).items()
        )
        more = f", and {len(seen) - EXAMPLES:,} more like that" * (len(seen) > EXAMPLES)
        tables.warn("shipments", f"{pairs}{more}.", title if title in tables.stated["shipments"] else None)
    return renamed(column, meant)

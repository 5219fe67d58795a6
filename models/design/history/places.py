"""Where a history's customers are: as their lines state, or by postcode, town or country."""

import numpy as np
import pandas as pd

from ....inputs.errors import Fault
from ....inputs.tables import ROWS_LISTED, Tables
from ....inputs.values import postcodes, towns
from ....inputs.values.regions import areas, country_code
from ....inputs.values.towns import Query, Town, gazetteer
from ..data.tables import CUSTOMERS

ADDRESS = ["postcode", "place", "region", "country"]
POSITION = ["latitude", "longitude"]
EXAMPLES = 5


def place_customers(lines: pd.DataFrame, tables: Tables, needed: bool | None) -> pd.DataFrame:
    """Rows for `coordinates`, for the destinations that it lacks. Those that cannot be placed are reported.

    That is an error if their distances are `needed`. With None, the lanes decide that.
    """
    given = tables["coordinates"]
    rows = _addresses(lines[~lines["to_site"] & ~lines["destination"].isin(given["site"])], tables)
    rows["why"] = "its lines give no postcode, place or country."
    must = _needs_distance(rows["site"], tables) if needed is None else pd.Series(needed, rows.index)
    if given[["x", "y"]].notna().any(axis=None):
        rows[POSITION], rows["why"] = np.nan, "coordinates has x and y, so it needs a row there."
        return _reported(rows[must], must[must], tables)
    has_address = (rows[ADDRESS] != "").any(axis=1)
    # A destination with no address may itself be the name of a country.
    itself = rows["site"][~has_address & (must | (needed is False)) & (rows["site"].str.len() > 3)]
    rows.loc[itself.index, "country"] = itself.where(
        itself.map(lambda name: len(areas(name)) == 1 and not areas(name)[0].region), ""
    )
    rows["code"] = rows["country"].map({name: country_code(name) for name in rows["country"].unique()})
    _by_postcode(rows, tables)
    _by_town(rows, tables)
    _by_country(rows, tables)
    asked = has_address | must | rows["latitude"].notna()
    return _reported(rows[asked], must[asked], tables)


def _addresses(lines: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """Each destination with the address at which it got the most, the largest destination first."""
    rows = lines.reindex(columns=["destination", *ADDRESS, *POSITION]).assign(
        units=lines["quantity"].abs(), lines=1
    )
    rows = rows.groupby(
        ["destination", *ADDRESS, *POSITION], observed=True, dropna=False, as_index=False
    ).sum()
    rows = rows.astype(dict.fromkeys(["destination", *ADDRESS], "str")).rename(
        columns={"destination": "site"}
    )
    # A failed look-up in another program leaves 0, 0.
    rows.loc[rows[POSITION].isna().any(axis=1) | (rows[POSITION] == 0).all(axis=1), POSITION] = np.nan
    rows["known"] = rows["latitude"].notna() * 4 + (rows["postcode"] != "") * 2 + (rows["place"] != "")
    rows = rows.sort_values(["known", "units"], ascending=False, kind="stable")
    spot = rows["postcode"].mask(rows["postcode"] == "", rows["place"].str.lower())
    spread = spot[spot != ""].groupby(rows["site"]).nunique()
    if len(several := spread.index[spread > 1]):
        message = (
            f"{len(several):,} destinations, such as '{several[0]}', have several addresses, and each is placed where it got the most. "
            "To keep the addresses apart, leave destination out of read.columns."
        )
        tables.warn("shipments", message)
    rows[["units", "lines"]] = rows.groupby("site")[["units", "lines"]].transform("sum")
    return rows.drop_duplicates("site").sort_values(
        ["units", "site"], ascending=[False, True], ignore_index=True
    )


def _by_postcode(rows: pd.DataFrame, tables: Tables) -> None:
    wanted = rows[rows["latitude"].isna() & (rows["postcode"] != "")]
    if wanted.empty:
        return
    keys = list(zip(wanted["postcode"], wanted["code"], strict=True))
    found = postcodes.positions_of(set(keys))
    rows.loc[wanted.index, POSITION] = np.array([found.get(key, (np.nan, np.nan)) for key in keys])
    rows.loc[wanted.index, "why"] = [
        f"'{country}' is not a country that we know."
        if not code
        else f"no postcode '{postcode}' is known in {code}."
        if postcodes.is_covered(code)
        else postcodes.INSTALL
        for (postcode, code), country in zip(keys, wanted["country"], strict=True)
    ]
    if count := sum(key in found for key in keys):
        tables.tell(
            "shipments", f"{count:,} destinations were placed by postcode. {postcodes.CREDIT.rstrip('.')}"
        )


def _by_town(rows: pd.DataFrame, tables: Tables) -> None:
    wanted = rows[rows["latitude"].isna() & (rows["place"] != "")]
    if wanted.empty:
        return
    queries = list(map(Query, wanted["place"], wanted["country"], wanted["region"]))
    results = pd.Series(list(map(gazetteer().find_all(queries).get, queries)), wanted.index, dtype=object)
    is_town = results.map(lambda result: isinstance(result, Town)).astype(bool)
    rows.loc[wanted.index[~is_town], "why"] = (wanted["why"] + " And ")[~is_town].where(
        wanted["postcode"] != "", ""
    ) + results[~is_town].astype("str")
    if not is_town.any():
        return
    found = results[is_town]
    rows.loc[found.index, POSITION] = np.array([(town.latitude, town.longitude) for town in found])
    rows.loc[found.index, "code"] = [town.country for town in found]
    tables.tell("shipments", f"{len(found):,} destinations were placed by town. {towns.CREDIT.rstrip('.')}")
    if len(rescued := wanted[is_town & (wanted["postcode"] != "")]):
        tables.warn(
            "shipments",
            f"{len(rescued):,} destinations stand at their towns and not at their postcodes. For the largest: {rescued['why'].iloc[0]}",
        )


def _by_country(rows: pd.DataFrame, tables: Tables) -> None:
    wanted = rows[rows["latitude"].isna() & (rows["postcode"] == "") & (rows["place"] == "")]
    placed = []
    for (country, region), alike in wanted[(wanted["country"] != "") | (wanted["region"] != "")].groupby(
        ["country", "region"], sort=False
    ):
        named = areas(str(country), str(region))
        centres = (
            gazetteer().centre_of(each) for area in named[:1] for each in (area, area._replace(region=""))
        )
        if centre := next(filter(None, centres), None):
            rows.loc[alike.index, POSITION], rows.loc[alike.index, "code"] = centre, named[0].country
            placed += list(alike["site"])
        else:
            rows.loc[alike.index, "why"] = f"'{country or region}' is not a country or region that we know."
    if placed:
        names = ", ".join(
            f"'{name}'" for name in placed[:EXAMPLES]
        ) + f" and {len(placed) - EXAMPLES:,} more" * (len(placed) > EXAMPLES)
        tables.warn(
            "shipments",
            f"only a country or a region is known for {names}, so each stands at its centre of population. {towns.CREDIT}",
        )


def _needs_distance(customers: pd.Series, tables: Tables) -> pd.Series:
    """Whether a lane to each customer would be priced, timed or chosen by a distance that no table gives."""
    modes, rules, lanes = tables["modes"], tables["lane_rules"], tables["lanes"]
    rules = rules[~rules["destination_kind"].isin(set(tables["sites"]["kind"]) - {CUSTOMERS})]
    by_km = modes[(modes["cost_per_km"] > 0) | (modes["co2_per_km"] > 0) | np.isfinite(modes["speed"])]

    def rated(rows: pd.DataFrame) -> pd.Series:
        by_mode = rows["mode"].isin(by_km["mode"]) if "mode" in rows and "mode" in by_km else len(by_km) > 0
        return rows["tariff"].isin(tables["tariffs"].query("cost_per_km > 0")["tariff"]) | by_mode

    if (rated(rules) | np.isfinite(rules["nearest"]) | np.isfinite(rules["max_distance"])).any():
        return pd.Series(True, customers.index)
    return customers.isin(lanes.loc[rated(lanes) & lanes["distance"].isna(), "destination"])


def _reported(rows: pd.DataFrame, needed: pd.Series, tables: Tables) -> pd.DataFrame:
    lost, file = rows[rows["latitude"].isna()], tables.labels["shipments"]
    messages = [
        f"'{row.site}' cannot be placed ({row.lines:,} line{'s' * (row.lines != 1)}, "
        f"{row.units:,.10g} unit{'s' * (row.units != 1)}): {row.why}"
        for row in lost.head(ROWS_LISTED).itertuples()
    ]
    if len(rest := lost[ROWS_LISTED:]):
        messages.append(f"and {len(rest):,} more destinations, with {rest['units'].sum():,.10g} units.")
    names = [*((row.site, row.place) for row in lost.head(ROWS_LISTED).itertuples()), None]
    faults = [Fault(message, file, unplaced=name) for message, name in zip(messages, names, strict=False)]
    if needed[lost.index].any():
        tables.faults += faults
        tables.advice.append(
            Fault("The study needs their distances. Give each a row in coordinates, or correct its address.")
        )
    else:
        tables.notes += faults
    placed = (
        rows.drop(lost.index).reindex(columns=["site", *POSITION, "code"]).rename(columns={"code": "country"})
    )
    return placed.assign(x=np.nan, y=np.nan, place="", country=placed["country"].astype("str").fillna(""))

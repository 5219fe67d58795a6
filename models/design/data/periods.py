"""The periods and the futures of a network. Everything else in `design` takes them from here."""

import pandas as pd

from ....inputs.tables import ONLY, Instance

WHEN = ["period", "future"]
DATED_TABLES = ("demand", "production", "lanes", "resources")


def periods_of(tables: Instance) -> list:
    """Every period that the tables name, in order. Tables that name none have the one period 1."""
    for names in (DATED_TABLES, ("outages",)):
        named = {
            period for name in names if "period" in tables[name] for period in tables[name]["period"].unique()
        }
        if named:
            return sorted(named)
    return [1]


def futures_of(tables: Instance) -> pd.DataFrame:
    """Each future with its probability. Without the table `futures` there is one, which is certain."""
    return (
        tables["futures"] if len(tables["futures"]) else pd.DataFrame({"future": [ONLY], "probability": 1.0})
    )


def periods_and_futures(tables: Instance) -> pd.DataFrame:
    return pd.DataFrame({"period": periods_of(tables)}).merge(futures_of(tables)[["future"]], how="cross")

"""The opening and closing costs of the sites whose status a scenario fixes."""

from collections.abc import Mapping

from ....inputs.tables import Instance
from ...model import OneOffCosts


def _avoided(before: Instance, after: Instance) -> dict[str, float]:
    sites = after["sites"].set_index("site")
    was_open = before["sites"].set_index("site")["status"].isin(["existing", "open"]).reindex(sites.index)
    opens, closes = ~was_open & (sites["status"] == "open"), was_open & (sites["status"] == "closed")
    amounts = opens * sites["opening_cost"] + closes * sites["closing_cost"]
    return {str(site): float(amount) for site, amount in amounts.items() if amount}


def _charged(instance: Instance, amounts: Mapping[str, float]) -> Instance:
    sites = instance["sites"]
    return instance | {"sites": sites.assign(one_off_cost=[amounts.get(site, 0.0) for site in sites["site"]])}


ONE_OFF_COSTS = OneOffCosts(_avoided, _charged)

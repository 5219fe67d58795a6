"""The input tables of `design`."""

import math
from dataclasses import replace

from ....inputs.declare import Column, Table, choice, key, limit, optional
from ...columns import CUSTOMER, MODE, PERIOD, PRODUCT
from ...geography import COORDINATES

CUSTOMERS = "customer"
"""The kind of every customer."""
YES, NO = ("true", "yes", "1"), ("false", "no", "0")


def words(name: str, meaning: str, if_blank: str) -> Column:
    """Text that may be blank."""
    return Column(name, meaning, kind="text", optional=True, default="", default_text=if_blank)


def _most(name: str, meaning: str, unit: str) -> Column:
    return limit(name, meaning, unit, optional=True)


SITE = key("site", "The site's name")
ORIGIN = key("origin", "The site that sends")
PROCESS = words("process", "A way to make or buy the product", "the same for each")
FUTURE = words("future", "The future in which the row holds", "every future with no row of its own")
LANE_COST = replace(
    optional("unit_cost", "The cost of moving one unit, beside its mode's", "money per unit"),
    minimum=-math.inf,
)
FIXED_COST = optional("fixed_cost", "The cost of each period that it is open", "money")
FIXED_CO2 = optional("fixed_co2", "The emissions of each period that it is open", "CO2")
LANE_VALUES = (
    LANE_COST,
    replace(optional("distance", "The lane's length", "km", math.nan), default_text="from `coordinates`"),
    _most("capacity", "The most that it carries in a period, of all products", "size"),
    optional("fixed_cost", "The cost of each period that it is in use", "money"),
    optional("min_flow", "The least that it carries in a period, if in use", "size"),
)
TO = replace(
    words("to", "Which is meant, where a site and a customer share the name", "needed only then"),
    choices=("site", "customer", "both", ""),
)

PRODUCTION = Table(
    "production",
    "What each site can make or buy. Buying is production with no recipe.",
    (SITE, PRODUCT, PROCESS, PERIOD, FUTURE),
    (
        _most("capacity", "The most that it makes in a period", "units"),
        optional("unit_cost", "The cost of one unit, without its inputs", "money per unit"),
        optional("co2_per_unit", "The emissions of one unit, without its inputs", "CO2 per unit"),
        optional("setup_cost", "The cost of each period in which it makes any", "money"),
        optional("min_lot", "The least that it makes in a period, if any", "units"),
    ),
)
DEMAND = Table(
    "demand",
    "What each customer needs. Demand with no row is zero.",
    (CUSTOMER, PRODUCT, PERIOD, FUTURE),
    (
        Column("quantity", "The amount needed", "units"),
        optional("price", "What a delivered unit earns", "money per unit"),
        replace(
            optional("shortage_cost", "The cost of a unit not delivered", "money per unit", math.inf),
            default_text="must be met",
        ),
    ),
)
SITES = Table(
    "sites",
    "Suppliers, plants, hubs and warehouses. Without it, the sites are those that make or send, and all are open.",
    (SITE,),
    (
        Column("kind", "Your own word, for rules and limits", kind="text", optional=True, default="site"),
        choice("status", "What may change", ("candidate", "existing", "open", "closed"), "candidate"),
        _most("capacity", "The most that it sends in a period", "size"),
        optional("min_throughput", "The least that it sends in a period, if open", "size"),
        _most("storage", "The most that it holds at the end of a period", "size"),
        FIXED_COST,
        optional("opening_cost", "What a candidate pays when it opens", "money"),
        replace(
            optional(
                "closing_cost", "What an existing site pays when it closes; negative for a saving", "money"
            ),
            minimum=-math.inf,
        ),
        optional("handling_cost", "The cost of each unit that it sends", "money per unit"),
        FIXED_CO2,
        optional("co2_per_unit", "The emissions of each unit that it sends", "CO2 per unit"),
    ),
    optional=True,
)
LEVELS = Table(
    "levels",
    "The sizes that a site can have. An open site is at exactly one, and never moves to a smaller one.",
    (SITE, key("level", "The level's name")),
    (
        limit("capacity", "The most that the site sends in a period, in place of its own capacity", "size"),
        replace(FIXED_COST, meaning="The cost of each period at this level, beside the site's"),
        optional("opening_cost", "The cost of entering this level, in the first period too", "money"),
        replace(FIXED_CO2, meaning="The emissions of each period at this level, beside the site's"),
    ),
    optional=True,
)
LANES = Table(
    "lanes",
    "Lanes, one by one. A row replaces a rule's lanes for its origin, destination and mode.",
    (ORIGIN, key("destination", "The site or customer that receives"), MODE, PRODUCT, PERIOD, FUTURE),
    (*LANE_VALUES, TO),
    optional=True,
)
LANE_RULES = Table(
    "lane_rules",
    "Lanes from each site of one kind to each site of another, or to each customer.",
    (
        key("origin_kind", "The kind of site that sends"),
        key("destination_kind", "The kind of site that receives, or `customer`"),
        MODE,
        PRODUCT,
    ),
    (
        LANE_COST,
        _most("max_distance", "The longest lane that the rule makes", "km"),
        replace(
            optional("nearest", "How many of its nearest origins each destination has", default=math.inf),
            kind="whole",
            minimum=1,
            default_text="all",
        ),
    ),
    optional=True,
)
MODES = Table(
    "modes",
    "What distance costs and emits. A unit bears its share of a full vehicle.",
    (MODE, PRODUCT),
    (
        replace(optional("vehicle_capacity", "What one vehicle carries", "units", 1), positive=True),
        optional("cost_per_km", "The cost of one vehicle", "money per km"),
        optional("co2_per_km", "The emissions of one vehicle", "CO2 per km"),
    ),
    optional=True,
)
PRODUCTS = Table(
    "products",
    "How much room each product takes at sites and on lanes.",
    (PRODUCT,),
    (optional("size", "The room for one unit, in pallets or any measure", "size per unit", 1),),
    optional=True,
)
RECIPES = Table(
    "recipes",
    "Bills of materials. A unit that is made uses its inputs at the same site, in the same period.",
    (PRODUCT, PROCESS, key("input", "The product that is used")),
    (Column("quantity", "What one unit uses of the input", "of the input"),),
    optional=True,
)
RESOURCE = key("resource", "The resource's name, such as hours")
RESOURCES = Table(
    "resources",
    "What a site's products share, such as a line's hours. A resource with no row is unlimited.",
    (SITE, RESOURCE, PERIOD, FUTURE),
    (limit("capacity", "What there is in a period", "of the resource"),),
    optional=True,
)
USAGE = Table(
    "usage",
    "What production takes of each resource.",
    (words("site", SITE.meaning, "every site with no row of its own"), RESOURCE, PRODUCT, PROCESS),
    (Column("per_unit", "What one unit takes", "of the resource"),),
    optional=True,
)
STOCK = Table(
    "stock",
    "Where each product may be held from one period to the next.",
    (SITE, PRODUCT),
    (
        Column("holding_cost", "The cost of each unit of a period's closing stock", "money per unit"),
        optional("initial", "The stock before the first period", "units"),
        optional("safety_stock", "The least closing stock, while the site is open", "units"),
    ),
    optional=True,
)
LIMITS = Table(
    "limits",
    "Rules of your own, which hold in every period.",
    (key("limit", "Its name, which messages use"),),
    (
        choice("of", "What is counted", ("open", "production", "flow", "destinations")),
        words("site", "The sites that count: a name or a kind", "any"),
        words("destination", "The destinations that count: a name or a kind", "any"),
        words("product", "The product that counts", "any"),
        words("mode", "The mode that counts", "any"),
        choice("each", "Whether it holds for each site alone, or for their sum", (*YES, *NO), "false"),
        optional("min", "The least that is allowed"),
        _most("max", "The most that is allowed", ""),
    ),
    optional=True,
)
FUTURES = Table(
    "futures",
    "What may happen. Sites and levels are the same in every future, and all else adapts.",
    (key("future", "The future's name"),),
    (Column("probability", "Its chance. They sum to 1", maximum=1),),
    optional=True,
)
OUTAGES = Table(
    "outages",
    "Sites that lose capacity. Their `min_throughput` is then waived.",
    (FUTURE, SITE, PERIOD),
    (replace(optional("available", "The share of its capacity that is left"), maximum=1),),
    optional=True,
)

TABLES = (
    *(PRODUCTION, DEMAND, SITES, LEVELS, LANES, LANE_RULES, MODES, PRODUCTS, RECIPES),
    *(RESOURCES, USAGE, STOCK, LIMITS, COORDINATES, FUTURES, OUTAGES),
)

ALL_LANES = Table(
    "all_lanes",
    "Not read, but derived: the rows of `lanes`, and the lanes of the rules. `to` is `site` or `customer`.",
    (*LANES.keys, TO),
    LANE_VALUES,
)

"""The input tables of `design`."""

import math
from dataclasses import replace

from ....inputs.declare import Column, Table, choice, key, limit, no_default, optional, optional_text
from ...columns import CUSTOMER, MODE, PERIOD, PRODUCT
from ...geography import COORDINATES
from ..history.tables import SHIPMENT_SIZES, SHIPMENTS

CUSTOMERS = "customer"
"""The kind of every customer."""
YES, NO = ("true", "yes", "1"), ("false", "no", "0")


def _optional_limit(name: str, meaning: str, unit: str) -> Column:
    return limit(name, meaning, unit, optional=True)


def _added_later(*columns: Column) -> tuple[Column, ...]:
    """Columns that 0.3.0 did not have. A spare column with a similar name must not be taken for a misspelling."""
    return tuple(replace(column, added_later=True) for column in columns)


def _may_be_negative(column: Column) -> Column:
    return replace(column, minimum=-math.inf)


SITE = key("site", "The site's name")
ORIGIN = key("origin", "The site that sends")
PROCESS = optional_text("process", "A way to make or buy the product", "the same for each")
FUTURE = optional_text("future", "The future in which the row holds", "every future with no row of its own")
LANE_COST = replace(
    optional("unit_cost", "The cost of moving one unit, beside its mode's", "money per unit"),
    minimum=-math.inf,
)
FIXED_COST = optional("fixed_cost", "The cost of each period that it is open", "money")
FIXED_CO2 = _may_be_negative(optional("fixed_co2", "The emissions of each period that it is open", "CO2"))
SHIPMENT_SIZE = no_default(
    "shipment_size", "The usual shipment, for a tariff per shipment", "size", "none", positive=True
)
LANE_TERMS = _added_later(
    optional("lead_time", "Days on the way, beside distance ÷ `speed`", "days"),
    optional_text("tariff", "A tariff on the lane's load, or on each shipment", "none"),
    SHIPMENT_SIZE,
)
LANE_VALUES = (
    LANE_COST,
    replace(optional("distance", "The lane's length", "km", math.nan), default_text="from `coordinates`"),
    _optional_limit("capacity", "The most that it carries in a period, of all products", "size"),
    optional("fixed_cost", "The cost of each period that it is in use", "money"),
    optional("min_flow", "The least that it carries in a period, if in use", "size"),
    *LANE_TERMS,
)
TO = replace(
    optional_text("to", "Which is meant, where a site and a customer share the name", "needed only then"),
    choices=("site", "customer", "both", ""),
)

PRODUCTION = Table(
    "production",
    "What each site can make or buy. Buying is production with no recipe.",
    (SITE, PRODUCT, PROCESS, PERIOD, FUTURE),
    (
        _optional_limit("capacity", "The most that it makes in a period", "units"),
        optional("unit_cost", "The cost of one unit, without its inputs", "money per unit"),
        _may_be_negative(
            optional("co2_per_unit", "The emissions of one unit, without its inputs", "CO2 per unit")
        ),
        optional("setup_cost", "The cost of each period in which it makes any", "money"),
        optional("min_lot", "The least that it makes in a period, if any", "units"),
        *_added_later(
            optional_text("tariff", "A tariff on the units of this row: a quantity discount", "none")
        ),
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
        *_added_later(
            replace(
                _optional_limit("max_days", "The slowest lane that may serve it", "days"), default_text="any"
            ),
            replace(SHIPMENT_SIZE, default_text="the lane's"),
            optional("deviation", "The standard deviation of the quantity, for safety stock", "units"),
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
        _optional_limit("capacity", "The most that it sends in a period", "size"),
        optional("min_throughput", "The least that it sends in a period, if open", "size"),
        _optional_limit("storage", "The most that it holds at the end of a period", "size"),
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
        _may_be_negative(
            optional("co2_per_unit", "The emissions of each unit that it sends", "CO2 per unit")
        ),
        *_added_later(
            optional_text("tariff", "A tariff on what it sends: economies of scale, or shifts", "none")
        ),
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
    "Lanes from each site of one kind or group to each site or customer of another.",
    (
        key("origin_kind", "The sites that send: a kind, a group or a name"),
        key("destination_kind", "What receives: a kind of site, `customer`, a group or a name"),
        MODE,
        PRODUCT,
    ),
    (
        LANE_COST,
        _optional_limit("max_distance", "The longest lane that the rule makes", "km"),
        replace(
            optional("nearest", "How many of its nearest origins each destination has", default=math.inf),
            kind="whole",
            minimum=1,
            default_text="all",
        ),
        *LANE_TERMS,
    ),
    optional=True,
)
MODES = Table(
    "modes",
    "What a vehicle costs and emits. A unit bears its share of a full one, unless trips are whole or have a minimum.",
    (MODE, PRODUCT),
    (
        replace(optional("vehicle_capacity", "What one vehicle carries", "units", 1), positive=True),
        optional("cost_per_km", "The cost of one vehicle", "money per km"),
        optional("co2_per_km", "The emissions of one vehicle", "CO2 per km"),
        *_added_later(
            replace(
                _optional_limit("speed", "How far it goes in a day", "km per day"),
                default_text="instant",
                positive=True,
            ),
            optional("trip_cost", "The cost of each trip, beside its km", "money"),
            choice("whole_trips", "Whether a lane pays for whole vehicles", (*YES, *NO), "false"),
            optional("min_trips", "The fewest trips in a period, on a lane that carries anything"),
            no_default("detour", "Its km for each great-circle km", "", "the option `detour`", positive=True),
            choice("route", "How distances from coordinates are measured", ("straight", "sea"), "straight"),
        ),
    ),
    optional=True,
)
PRODUCTS = Table(
    "products",
    "How much room each product takes at sites and on lanes, and what it is worth.",
    (PRODUCT,),
    (
        optional("size", "The room for one unit, in pallets or any measure", "size per unit", 1),
        *_added_later(
            optional("value", "The worth of one unit, for duties and stock in transit", "money per unit")
        ),
    ),
    optional=True,
)
RECIPES = Table(
    "recipes",
    "Bills of materials. A unit that is made uses its inputs at the same site, in the same period.",
    (PRODUCT, PROCESS, key("input", "The product that is used")),
    (
        _may_be_negative(
            Column("quantity", "What one unit uses of the input; negative for a by-product", "of the input")
        ),
    ),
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
    (optional_text("site", SITE.meaning, "every site with no row of its own"), RESOURCE, PRODUCT, PROCESS),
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
        *_added_later(
            no_default(
                "service_level",
                "The chance of not running out, which sets a pooled safety stock",
                "",
                "no pooled stock",
                minimum=0.5,
                maximum=1,
                advice="It is a share, so write 0.95 for 95%.",
            ),
            no_default(
                "replenishment_days", "How long it takes to restock", "days", "needed with `service_level`"
            ),
        ),
    ),
    optional=True,
)
LIMITS = Table(
    "limits",
    "Rules of your own, which hold in each period.",
    (key("limit", "Its name, which messages use"),),
    (
        choice("of", "What is counted", ("open", "production", "flow", "destinations")),
        optional_text("site", "The sites that count: a name, a kind or a group", "any"),
        optional_text("destination", "The destinations that count: a name, a kind or a group", "any"),
        optional_text("product", "The products that count: a name or a group", "any"),
        optional_text("mode", "The mode that counts", "any"),
        choice("each", "Whether it holds for each site alone, or for their sum", (*YES, *NO), "false"),
        optional("min", "The least that is allowed"),
        _optional_limit("max", "The most that is allowed", ""),
        *_added_later(
            replace(optional_text("period", "The one period in which it holds", "every"), kind="period"),
            replace(
                _optional_limit("penalty", "The cost of each unit by which it is broken", "money per unit"),
                default_text="must hold",
            ),
        ),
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
    (
        replace(
            optional(
                "available",
                "The share of its capacities that is left, those of its production and resources too",
            ),
            maximum=1,
        ),
    ),
    optional=True,
)

GROUPS = Table(
    "groups",
    "Names for sets of sites, customers or products. Each country in `coordinates` is a group too, named by its code.",
    (key("group", "The group's name"), key("member", "A site, a customer or a product")),
    (),
    optional=True,
    added_later=True,
)
TARIFFS = Table(
    "tariffs",
    "Prices by bands of an amount. Each band ends where the next starts.",
    (
        key("tariff", "The tariff's name"),
        Column("start", "Where the band starts. The first starts at 0", "size"),
    ),
    (
        optional("unit_cost", "The band's rate", "money per size"),
        optional("cost_per_km", "What each km of a lane adds to that rate", "money per size per km"),
        optional(
            "step_cost", "What is added once the amount reaches this band, as for an extra shift", "money"
        ),
        optional("minimum", "The least charge in this band", "money"),
        choice(
            "applies",
            "Whether the rate is for the units in the band, or for all units",
            ("band", "all"),
            "band",
        ),
        choice(
            "per", "Whether the amount is a period's, or one shipment's", ("period", "shipment"), "period"
        ),
    ),
    optional=True,
    added_later=True,
)
DUTIES = Table(
    "duties",
    "Duties on what is sent. Where two rows match, the one that covers less applies.",
    (
        optional_text("origin", "The sites that send: a name, a kind or a group", "any"),
        optional_text("destination", "What receives: a name, a kind or a group", "any"),
        optional_text("product", "The products: a name or a group", "any"),
    ),
    (Column("rate", "The duty, as a share of the product's `value`"),),
    optional=True,
    added_later=True,
)
IN_TRANSIT = Table(
    "in_transit",
    "Goods that were sent before the first period, and are paid for already.",
    (
        key("destination", "The site or customer that gets them"),
        PRODUCT,
        replace(PERIOD, meaning="When they arrive"),
    ),
    (Column("quantity", "How much arrives", "units"), replace(TO, choices=("site", "customer", ""))),
    optional=True,
    added_later=True,
)
MEASURES = Table(
    "measures",
    "Objectives of your own, such as jobs or water. Their rows add up.",
    (
        key("measure", "The objective's name"),
        choice("of", "What is counted", ("open", "production", "flow")),
        *(column for column in LIMITS.values if column.name in ("site", "destination", "product", "mode")),
    ),
    (_may_be_negative(Column("value", "What each open site, unit made or unit sent adds in a period")),),
    optional=True,
    added_later=True,
    rows_add_up=True,
)

TABLES = (
    *(PRODUCTION, DEMAND, SITES, LEVELS, LANES, LANE_RULES, MODES, PRODUCTS, RECIPES),
    *(RESOURCES, USAGE, STOCK, LIMITS, COORDINATES, FUTURES, OUTAGES),
    *(GROUPS, TARIFFS, DUTIES, IN_TRANSIT, MEASURES, SHIPMENTS, SHIPMENT_SIZES),
)

ALL_LANES = Table(
    "all_lanes",
    "Not read, but derived: the rows of `lanes`, and the lanes of the rules. `to` is `site` or `customer`.",
    (*LANES.keys, TO),
    (*LANE_VALUES, optional("duty", "The `rate` of the duty that applies")),
)

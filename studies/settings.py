"""The settings of one scenario, and their validation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveInt,
    ValidationError,
)

from ..inputs.errors import Fault, InputError, unknown
from ..inputs.params import Key, Origin
from ..inputs.settings import ReadSettings
from ..inputs.tables import Instance
from ..methods.problem import MethodSettings
from ..methods.registry import METHODS
from ..models.design.history.tables import ShipmentSettings
from ..models.model import Model, Objective
from ..models.registry import MODELS
from ..search.heuristic import Heuristic, Searches
from ..search.registry import searches_for
from ..solvers.solver import Choice

DEFAULT_TIME_LIMIT = 600
STUDY_KEYS = ("sweep", "scenarios", "schedule", "notify", "max_change", "push")

EXISTING = "existing"
"""The `baseline` that is today's sites with their best flows."""

PRICES = "prices"
"""The name of the rule that recommends by prices.

It is also the `method` of the extra plan that is solved at those prices.
"""

AS_LIST = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
Names = Annotated[list[str], AS_LIST]
Questions = Annotated[list[Literal["stress", "sites", "futures"]], AS_LIST]
Parsed = TypeVar("Parsed", bound=BaseModel)


class Draw(BaseModel):
    """Futures drawn from a spread of demand."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    spread: float = Field(
        gt=0, le=3, description="The standard deviation of a customer's demand, as a share of it"
    )
    futures: int = Field(default=20, ge=2, description="How many futures to plan for")
    shared: float = Field(default=0.5, ge=0, le=1, description="How far customers move together, from 0 to 1")
    fresh: int = Field(
        default=50, ge=0, description="How many other draws to score the recommended network on"
    )


class Common(BaseModel):
    """The keys that are the same for every model and method."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    model: str = Field(description="The model's name")
    data: str = Field(description="A folder of CSV or parquet files, one workbook, or a database's URL")
    methods: Names = Field(
        default=[], description="The methods to run; a choice for the model and size if left out"
    )
    objectives: Names = Field(default=[], description="In priority order; the model's own if left out")
    caps: dict[str, float] = Field(
        default={}, description="The worst value allowed, by objective. For a profit it is a floor"
    )
    prices: dict[str, NonNegativeFloat] = Field(
        default={},
        description="What a unit of each other objective is worth, in the first's money. The best plan at them is recommended",
    )
    recommend: str | None = Field(
        default=None, description="`knee`, or an objective. With `caps`, the first objective is the default"
    )
    examine: Questions | None = Field(
        default=None,
        description="What to ask of the recommended plan: `stress`, `sites`, `futures`. The default is `futures` where there are any",
    )
    draw: Draw | None = Field(
        default=None, description="For `design`: futures to draw from a spread of demand"
    )
    points: PositiveInt | Literal["all"] | None = Field(
        default=None,
        description="How many plans a front should have, or `all`. For `epsilon` the default is 10",
    )
    gap: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="How near to its bound a plan must be, as a share. The default is 1e-4, or 0 under `points: all`",
    )
    time_limit: float | None = Field(
        default=None,
        gt=0,
        description="Seconds for each method in a scenario, including the payoff table. The default is 600",
    )
    seed: int = Field(default=0, ge=0, description="The seed of heuristics")
    solver: Choice = Field(default="auto", description="`auto` picks from the program's structure")
    workers: PositiveInt | None = Field(
        default=None, description="How many cores to use; by default, all. It never changes an exact result"
    )
    scheduler: str | None = Field(
        default=None, description="The address of a Dask scheduler to solve on, such as `tcp://host:8786`"
    )
    baseline: str | None = Field(
        default=None,
        description="Today's plan: a folder, a workbook or, for `design`, `existing`. The default is the order history",
    )
    one_off_costs: bool = Field(
        default=False,
        description="For `design`: count the opening and closing costs of the sites that a scenario opens or closes",
    )
    units: dict[str, str] = Field(
        default={},
        description="For reports, the unit of each objective and of `quantity`, such as `{cost: EUR, co2: t}`",
    )


@dataclass(frozen=True, eq=False)
class Settings:
    """Validated settings, with the defaults that depend on other settings filled in."""

    common: Common
    options: Any
    read: ReadSettings
    per_method: Mapping[str, MethodSettings]
    shipments: ShipmentSettings = field(default_factory=ShipmentSettings)
    own_objectives: Mapping[str, Objective] = field(default_factory=dict)
    """The objectives that the tables define. `with_objectives_for` fills them in."""
    unknown_objectives: tuple[tuple[str, Key, Origin], ...] = ()
    """Each objective that the settings name and the model lacks, with where it is named. The tables may define it."""

    @property
    def model(self) -> Model:
        return MODELS[self.common.model].with_objectives(self.own_objectives)

    @property
    def searches(self) -> Searches:
        return searches_for(self.common.model)

    @property
    def heuristics(self) -> Mapping[str, Heuristic]:
        return self.searches.heuristics

    @property
    def exact_methods(self) -> list[str]:
        return [name for name in self.methods if name not in self.heuristics]

    @property
    def equilibrium_methods(self) -> list[str]:
        """The methods whose plans hold without an agreement between the two parties."""
        return [
            *self.model.equilibrium_methods,
            *(k for k, own in self.heuristics.items() if own.equilibrium),
        ]

    @property
    def objectives(self) -> list[str]:
        own = {self._single_objective(method) for method in self.common.methods}
        if not self.common.objectives and len(own) == 1 and (only := own.pop()):
            return [only]
        return self.common.objectives or list(self.model.default_objectives)

    def _single_objective(self, method: str) -> str | None:
        return self.heuristics[method].single_objective if method in self.heuristics else None

    def objectives_of(self, method: str) -> list[str]:
        only = self._single_objective(method)
        return [only] if only and len(self.objectives) > 1 else self.objectives

    @property
    def reported(self) -> list[str]:
        """The objectives that results show: those optimised, then the model's usual ones, and any capped or priced."""
        own = [name for method in self.methods for name in self.objectives_of(method)]
        return list(
            dict.fromkeys(
                [
                    *self.objectives,
                    *own,
                    *self.model.default_objectives,
                    *self.common.caps,
                    *self.common.prices,
                    *self.own_objectives,
                ]
            )
        )

    @property
    def methods(self) -> list[str]:
        return (
            self.common.methods
            or list(self.model.equilibrium_methods[:1])
            or ["epsilon" if len(self.objectives) > 1 else "lexicographic"]
        )

    def with_objectives_for(self, instance: Instance) -> "Settings":
        """The settings with their objectives filled in and checked.

        In some models the tables decide which objectives are the default, and which can be computed.
        """
        model, common = self.model, self.common
        own = model.own_objectives(instance, self.options) if model.own_objectives else {}
        known = [*model.objectives, *own]
        if strange := [named for named in self.unknown_objectives if named[0] not in known]:
            raise InputError(
                *(origin.fault(key, unknown("objective", name, known)) for name, key, origin in strange)
            )
        if model.usual_objectives and not common.objectives:
            common = common.model_copy(update={"objectives": list(model.usual_objectives(instance))})
            if common.recommend not in (None, *(rules := ["knee", *common.objectives])):
                raise InputError(f"recommend: {unknown('rule', str(common.recommend), rules)}")
        settled = replace(self, common=common, own_objectives=own, unknown_objectives=())
        if (first := settled.objectives[0]) in common.prices:
            raise InputError(
                f"prices.{first}: prices are in the money of the first objective, which is {first} itself. "
                "Put the money first in `objectives`, and price the others."
            )
        if "futures" in (common.examine or ()) and not len(instance.get("futures", ())):
            raise InputError("examine: `futures` needs a table futures, or the setting `draw`.")
        undefined = model.undefined_objectives(instance, self.options)
        if lacking := [name for name in settled.reported if name in undefined]:
            raise InputError(*(f"the objective {name} needs {undefined[name]}" for name in lacking))
        return settled

    def suited_to(self, instance: Instance) -> "Settings":
        """With no `methods` given, a heuristic takes over where the instance is too large for exact ones."""
        heuristic = None if self.common.methods else self.searches.too_large(instance, self.options)
        if not (self.common.methods or heuristic or self.objectives[1:]) and self.common.time_limit:
            heuristic = self.searches.quicker(instance, self.options)
        if heuristic is None or self.objectives_of(heuristic) != self.objectives:
            return self
        if self.common.points == "all" and not self.heuristics[heuristic].has_archive:
            return self
        chosen = {"methods": [heuristic], "objectives": self.objectives}
        return replace(self, common=self.common.model_copy(update=chosen))

    @property
    def gap(self) -> float:
        return (
            self.common.gap if self.common.gap is not None else 0.0 if self.common.points == "all" else 1e-4
        )

    @property
    def time_limit(self) -> float:
        return self.common.time_limit or DEFAULT_TIME_LIMIT

    @property
    def recommend(self) -> str:
        if self.common.prices and self.common.recommend is None:
            return PRICES
        by_objective = self.common.caps or len(self.objectives) == 1
        return self.common.recommend or (self.objectives[0] if by_objective else "knee")

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each minimised objective: 1 for the first, and its price for each other."""
        return {self.objectives[0]: 1.0, **self.common.prices}

    @property
    def money(self) -> str:
        """In `design` and `location`, the objective that counts the money."""
        return "profit" if "profit" in self.objectives else "cost"

    @property
    def minimised_caps(self) -> dict[str, float]:
        """The caps as upper bounds. A maximised objective is negated, and so is its floor."""
        return {name: self.sign(name) * cap for name, cap in self.common.caps.items()}

    def at_prices(self, values: Mapping[str, float]) -> float:
        return sum(weight * self.sign(name) * values[name] for name, weight in self.weights.items())

    def examined(self, instance: Instance) -> list[str]:
        usual = ["futures"] * (len(instance.get("futures", ())) > 1)
        return usual if self.common.examine is None else list(dict.fromkeys(self.common.examine))

    def sign(self, objective: str) -> int:
        return -1 if self.model.objectives[objective].maximised else 1

    def resolved(self) -> dict[str, Any]:
        """All settings with their defaults filled in, as run.json records them."""
        filled = {
            name: getattr(self, name) for name in ("methods", "objectives", "gap", "time_limit", "recommend")
        }
        groups = {
            "options": self.options,
            "read": self.read,
            **({"shipments": self.shipments} if self.shipments.model_fields_set else {}),
            **{name: self.per_method[name] for name in self.methods},
        }
        return (
            self.common.model_dump(mode="json")
            | filled
            | {k: v.model_dump(mode="json") for k, v in groups.items()}
        )


def parse_settings(given: Mapping[str, Any], origin: Origin) -> Settings:
    """Validate a scenario's settings. The error lists all faults at once."""
    model = MODELS.get(str(given.get("model")))
    if model is None:
        problem = (
            unknown("model", str(given["model"]), MODELS)
            if "model" in given
            else f"name one of: {', '.join(MODELS)}."
        )
        raise InputError(origin.fault(("model",), problem))
    method_settings = {
        name: method.settings for name, method in {**METHODS, **searches_for(model.name).heuristics}.items()
    }
    groups = {"options": model.options, "read": ReadSettings, **method_settings}
    if any(table.lines for table in model.tables):
        groups["shipments"] = ShipmentSettings
    faults: list[Fault] = []
    elsewhere = [
        *groups,
        *STUDY_KEYS,
        *(("changes", "open", "close") if "scenarios" in origin.prefix else ()),
        *(f"options.{name}" for name in model.options.model_fields),
    ]
    common = validated(Common, {k: v for k, v in given.items() if k not in groups}, origin, faults, elsewhere)
    parsed = {k: validated(kind, given.get(k) or {}, origin.under(k), faults) for k, kind in groups.items()}
    strange = (
        [(key, name) for key, name in _named_objectives(common, given) if name not in model.objectives]
        if common
        else []
    )
    if common:
        faults += [origin.fault(key, message) for key, message in _name_faults(common, model)]
    if not model.own_objectives:
        faults += [origin.fault(key, unknown("objective", name, model.objectives)) for key, name in strange]
    if faults or common is None:
        raise InputError(*faults)
    deferred = tuple((name, key, origin) for key, name in strange)
    options, read = parsed.pop("options"), parsed.pop("read")
    shipments = parsed.pop("shipments", ShipmentSettings())
    return Settings(common, options, read, parsed, shipments, unknown_objectives=deferred)  # pyright: ignore[reportArgumentType]


def validated(
    kind: type[Parsed], given: Any, origin: Origin, faults: list[Fault], other_keys: list[str] | None = None
) -> Parsed | None:
    """`given` as a pydantic model, or None with its faults added to `faults`."""
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        by_key: dict[Key, list[Any]] = {}
        for found in error.errors():
            by_key.setdefault(tuple(map(str, found["loc"][:1])), []).append(found)
    for key, errors in by_key.items():
        if errors[0]["type"] == "extra_forbidden":
            message = unknown("key", str(errors[0]["loc"][-1]), [*kind.model_fields, *(other_keys or [])])
        elif errors[0]["type"] == "missing" and len(errors[0]["loc"]) == 1:
            message = "this key is required."
        elif errors[0]["type"] == "missing":
            message = f"'{errors[0]['loc'][-1]}' is missing."
        elif errors[0]["type"] == "model_type":
            message = f"expected a map with keys among: {', '.join(kind.model_fields)}."
        elif errors[0]["type"] == "value_error":
            message = errors[0]["msg"].removeprefix("Value error, ") + "."
        else:
            wanted = dict.fromkeys(found["msg"].removeprefix("Input ") for found in errors)
            message = f"{repr(errors[0]['input'])[:60]} {', or '.join(wanted)}."
        faults.append(origin.fault(key, message))
    return None


def _named_objectives(common: Common, given: Mapping[str, Any]) -> list[tuple[Key, str]]:
    named_objectives: dict[Key, Any] = {
        ("objectives",): common.objectives,
        ("caps",): common.caps,
        ("prices",): common.prices,
        ("units",): [name for name in common.units if name != "quantity"],
    }
    for group, key in (("goal", "ranges"), ("goal", "w"), ("goal", "beta")):
        if isinstance(given.get(group), dict) and isinstance(given[group].get(key), dict):
            named_objectives[group, key] = given[group][key]
    return [(key, name) for key, names in named_objectives.items() for name in names]


def _name_faults(common: Common, model: Model) -> list[tuple[Key, str]]:
    methods = [
        *(k for k, method in METHODS.items() if model.equilibrium_methods or not method.two_parties),
        *searches_for(model.name).heuristics,
    ]
    faults: list[tuple[Key, str]] = [
        (("methods",), unknown(f"method for {model.name}", name, methods))
        for name in common.methods
        if name not in methods
    ]
    for key, names in (("methods", common.methods), ("objectives", common.objectives)):
        if len(set(names)) < len(names):
            faults.append(((key,), "a name is listed twice."))
    offered = {"sites": model.siting, "stress": model.siting and model.siting.without}
    for question in common.examine or ():
        if not offered.get(question, True):
            faults.append((("examine",), f"`{question}` is not offered for {model.name}."))
    if common.draw and "futures" not in (table.name for table in model.tables):
        faults.append((("draw",), f"{model.name} has no futures. Only design has."))
    if common.one_off_costs and not model.one_off_costs:
        faults.append((("one_off_costs",), f"{model.name} has no opening or closing costs. Only design has."))
    usual = model.objectives if model.usual_objectives else model.default_objectives
    rules = ["knee", *(common.objectives or usual)]
    if common.recommend not in (None, *rules):
        faults.append((("recommend",), unknown("rule", str(common.recommend), rules)))
    return faults

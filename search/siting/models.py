"""What `location`, `network` and `design` each tell the search, and when it is their default."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import Field

from ...inputs.tables import Instance
from ...methods.problem import MethodSettings, NoPlan, Problem
from ...models.algebra import Formulation
from ...models.location.tables import LocationOptions
from ...models.model import MethodResult
from ...solvers.clock import Clock, Share, interrupted, left_after_building
from ...solvers.decomposition import benders
from ...solvers.parallel import pandas_lock
from ...solvers.program import Vector
from ..heuristic import Heuristic, Searches, SearchParams
from .anneal import annealed_sites
from .bilinear import BilinearSearch
from .tiers import Tiers

DEFAULT_EFFORT, STARTING_EFFORT = 2000, 150
MANY_LANES, MANY_SITES = 20_000, 40
MANY_DESIGN_LANES = 5_000  # a lane counts once for each product, mode and period
MANY_LEVELS, MANY_SWITCHES = 100, 1_000
# With one objective and a time limit, the search is the default from this share of those sizes.
UNDER_A_LIMIT = 0.25
MAX_ANNEALING_LANES = 1_000_000
LINEAR_FORM_NOTE = (
    "options.form: `search` used the linear form, which has the same plans. "
    "With `solver: bonmin` it works on the bilinear one too."
)

Blocks = Mapping[str, str]
"""A model's blocks of site decisions, each with the key that names the site."""


class SearchSettings(MethodSettings):
    iterations: int | None = Field(
        default=None,
        ge=1,
        description="The effort for each plan, counted in sites that are reconsidered: 2,000",
    )


def _search(
    blocks: Blocks, instance: Instance, options: Any, params: SearchParams, settings: SearchSettings
) -> MethodResult:
    seconds = params.clock.remaining  # compiling comes on top, as it is done only once for each installation
    from .front import FrontSearch
    from .kernels import compile_kernels  # late: numba takes a while to import

    compile_kernels(getattr(options, "single_source", False))
    started = time.monotonic()
    of_location, annealer = isinstance(options, LocationOptions), None
    formulation, problem = params.build(
        options.model_copy(update={"form": "linear"}) if of_location else options
    )
    if interrupted.is_set():
        raise NoPlan("the run was interrupted.")
    # The annealer uses HiGHS, so it is left out under Bonmin. Its arrays are dense, so it is left out for large
    # instances.
    if of_location and problem.solver.choice != "bonmin" and 0 < _cells(instance) <= MAX_ANNEALING_LANES:
        plain = options.model_copy(update={"single_source": False, "whole_trips": False, "form": "linear"})
        split = params.build(plain)[0] if options.single_source or options.whole_trips else formulation
        with pandas_lock:
            annealer = partial(annealed_sites, Tiers(split, options))
    effort, seconds = (
        params.iterations(settings.iterations, DEFAULT_EFFORT),
        left_after_building(seconds, started),
    )
    bilinear = of_location and options.form == "bilinear"
    if bilinear and params.solver == "bonmin":
        return _search_bilinear(blocks, formulation, problem, params, effort, seconds)
    params = replace(params, clock=Clock.of(seconds))
    stops_early = settings.iterations is None
    result = FrontSearch(blocks, formulation, problem, params, effort, annealer, stops_early).result()
    return replace(result, notes=[*result.notes, *[LINEAR_FORM_NOTE] * bilinear])


def _search_bilinear(
    blocks: Blocks, linear: Formulation, problem: Problem, params: SearchParams, effort: float, seconds: float
) -> MethodResult:
    from .front import FrontSearch

    by_iterations = effort < math.inf
    bonmin, clock = BilinearSearch(linear, params, by_iterations), Clock.of(seconds)

    def polish(plans: list[Vector]) -> list[Vector]:
        return [bonmin.improved(x, clock.turn(len(plans) - at)) for at, x in enumerate(plans)]

    params = replace(params, clock=clock if by_iterations else clock.strict_portion(Share.HALF))
    return FrontSearch(blocks, linear, problem, params, effort).result(polish)


def _cells(instance: Instance) -> int:
    return (
        len(instance["warehouses"]) * int((instance["demand"]["quantity"] > 0).sum()) * len(instance["modes"])
    )


def _starts(blocks: Blocks, formulation: Formulation, problem: Problem, params: SearchParams) -> list[Vector]:
    program = formulation.program
    if program.matrix.nnz < 2 * MANY_LANES or program.is_quadratic or benders.suits(program):
        return []
    from .front import FrontSearch

    search = FrontSearch(blocks, formulation, problem, params, STARTING_EFFORT)
    return [plan.x for plan in search.plans(break_ties=False)]


def _location_is_large(instance: Instance, options: Any, share: float) -> bool:
    sites = sum((instance[role]["status"] == "candidate").sum() for role in ("plants", "warehouses"))
    lanes = len(instance["inbound"]) + len(instance["outbound"])
    return sites >= share * MANY_SITES and lanes > share * MANY_LANES


def _network_is_large(instance: Instance, options: Any, share: float) -> bool:
    """HiGHS does well here for far longer, whatever the time limit."""
    return len(instance["inbound"]) + len(instance["outbound"]) > 5 * MANY_LANES


def _design_is_large(instance: Instance, options: Any, share: float) -> bool:
    """By the decisions that a solver would have to branch on, and not by size alone."""
    lanes, production, modes = instance["all_lanes"], instance["production"], instance["modes"]
    by_trip = modes.loc[(modes["whole_trips"] == "true") | (modes["min_trips"] > 0), "mode"]
    per_period = instance["tariffs"].loc[instance["tariffs"]["per"] == "period", "tariff"]
    switches = (
        (production["setup_cost"] > 0) | (production["min_lot"] > 0) | (production["tariff"] != "")
    ).sum() + (
        (lanes["fixed_cost"] > 0)
        | (lanes["min_flow"] > 0)
        | lanes["mode"].isin(by_trip)
        | lanes["tariff"].isin(per_period)
    ).sum()
    pooled = instance["stock"]["service_level"].notna().any()
    if len(instance["futures"]) > 1 and not (switches or pooled or options.single_source):
        return False  # such futures are left to the decomposition that the exact methods have
    sites = instance["sites"]["status"].isin(["candidate", "existing"]).sum() + len(instance["levels"])
    many_lanes = len(lanes) > share * MANY_DESIGN_LANES
    return bool(
        (many_lanes and (sites or switches))
        or len(instance["levels"]) > MANY_LEVELS
        or switches > MANY_SWITCHES
    )


def _searches(blocks: Blocks, is_large: Callable[[Instance, Any, float], bool]) -> Searches:
    return Searches(
        {"search": Heuristic(partial(_search, blocks), SearchSettings, has_archive=False)},
        too_large=lambda instance, options: "search" if is_large(instance, options, 1) else None,
        quicker=lambda instance, options: "search" if is_large(instance, options, UNDER_A_LIMIT) else None,
        starts=partial(_starts, blocks),
    )


LOCATION = _searches({"open_plant": "plant", "open_warehouse": "warehouse"}, _location_is_large)
NETWORK = _searches({"plants": "plant", "warehouses": "warehouse"}, _network_is_large)
DESIGN = _searches({"open": "site", "at_level": "site"}, _design_is_large)

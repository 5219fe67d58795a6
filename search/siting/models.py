"""What `location`, `network` and `design` each tell the search, and when it is their default."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import Field

from ...inputs.tables import Instance
from ...methods.problem import MethodSettings, Problem
from ...models.algebra import Formulation
from ...models.location.tables import LocationOptions
from ...models.model import MethodResult
from ...solvers.clock import Clock, Share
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
        description="The effort for each point, counted in sites that are reconsidered: 2,000",
    )


def _search(
    blocks: Blocks, instance: Instance, options: Any, params: SearchParams, settings: SearchSettings
) -> MethodResult:
    seconds = params.clock.remaining  # compiling and building come on top, as for the exact methods
    from .front import FrontSearch
    from .kernels import compile_kernels  # late: numba takes a while to import

    compile_kernels(getattr(options, "single_source", False))
    of_location, annealer = isinstance(options, LocationOptions), None
    formulation, problem = params.build(
        options.model_copy(update={"form": "linear"}) if of_location else options
    )
    # The annealer uses HiGHS, so it is left out under Bonmin. Its arrays are dense, so it is left out for large
    # instances.
    if of_location and problem.solver.choice != "bonmin" and 0 < _cells(instance) <= MAX_ANNEALING_LANES:
        plain = options.model_copy(update={"single_source": False, "whole_trips": False, "form": "linear"})
        split = params.build(plain)[0] if options.single_source or options.whole_trips else formulation
        with pandas_lock:
            annealer = partial(annealed_sites, Tiers(split, options))
    effort = params.iterations(settings.iterations, DEFAULT_EFFORT)
    bilinear = of_location and options.form == "bilinear"
    if bilinear and params.solver == "bonmin":
        return _search_bilinear(blocks, formulation, problem, params, effort, seconds)
    params = replace(params, clock=Clock.of(seconds))
    result = FrontSearch(blocks, formulation, problem, params, effort, annealer).result()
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


def _location_is_large(instance: Instance, share: float) -> bool:
    sites = sum((instance[role]["status"] == "candidate").sum() for role in ("plants", "warehouses"))
    lanes = len(instance["inbound"]) + len(instance["outbound"])
    return sites >= share * MANY_SITES and lanes > share * MANY_LANES


def _network_is_large(instance: Instance, share: float) -> bool:
    """HiGHS does well here for far longer, whatever the time limit."""
    return len(instance["inbound"]) + len(instance["outbound"]) > 5 * MANY_LANES


def _design_is_large(instance: Instance, share: float) -> bool:
    """Futures are left to the decomposition that the exact methods have for them."""
    to_decide = instance["sites"]["status"].isin(["candidate", "existing"]).any() or len(instance["levels"])
    return (
        bool(to_decide)
        and len(instance["futures"]) <= 1
        and len(instance["all_lanes"]) > share * MANY_DESIGN_LANES
    )


def _searches(blocks: Blocks, is_large: Callable[[Instance, float], bool]) -> Searches:
    return Searches(
        {"search": Heuristic(partial(_search, blocks), SearchSettings, has_archive=False)},
        too_large=lambda instance: "search" if is_large(instance, 1) else None,
        quicker=lambda instance: "search" if is_large(instance, UNDER_A_LIMIT) else None,
        starts=partial(_starts, blocks),
    )


LOCATION = _searches({"open_plant": "plant", "open_warehouse": "warehouse"}, _location_is_large)
NETWORK = _searches({"plants": "plant", "warehouses": "warehouse"}, _network_is_large)
DESIGN = _searches({"open": "site", "at_level": "site"}, _design_is_large)

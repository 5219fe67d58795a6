"""What a model provides. The rest of the product knows models only through this."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict

from ..inputs.declare import Table
from ..inputs.tables import Instance, Tables
from ..solvers.numerics.magnitudes import magnitudes_of
from ..solvers.program import Program, Vector
from ..solvers.restriction import restricted
from .algebra import Formulation, Plan
from .audit import Violation
from .remove_waste import remove_waste

MAX_NON_ZEROS_TO_CLEAN_WHOLE = 200_000


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Objective:
    label: str
    meaning: str
    maximised: bool = False
    share: bool = False
    """True for a share of a whole, which is shown as a percentage."""


@dataclass(frozen=True)
class Evaluation:
    objectives: dict[str, float]
    violations: list[Violation]
    """Each broken constraint, in the user's names. A feasible plan has none."""
    parts: dict[str, dict[str, float]] = field(default_factory=dict)
    """What each objective is made of."""
    figures: dict[str, float] = field(default_factory=dict)
    details: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Tables that follow from the plan, such as the use of capacity."""
    notes: list[str] = field(default_factory=list)
    """What a reader should know about a plan that breaks no rule, such as a penalty that it pays."""

    @property
    def unpriced(self) -> list[Violation]:
        """The plan's rows that the tables have no rate for, such as a flow on an unlisted lane.

        The objectives leave them out, so they are too low to compare with another plan's.
        """
        return [
            each for each in self.violations if each.rule in ("unknown_row", "unknown_site", "missing_arc")
        ]


@dataclass(frozen=True)
class Candidate:
    """A plan as a method hands it in, before `evaluate` has seen it."""

    plan: Plan
    claimed: Mapping[str, float]
    """The method's own values of the objectives."""
    status: str = "feasible"
    gap: float = math.nan
    figures: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, formulation: Formulation, x: Vector) -> "Candidate":
        """A solver's solution as tables, without numerical noise or waste, and with the objective values of those
        tables.
        """
        program = formulation.program
        x = formulation.simplified(_cleaned(program, x, lambda part, x: magnitudes_of(part).without_noise(x)))
        if ((without_waste := _cleaned(program, x, remove_waste)) != x).any():
            x = formulation.simplified(without_waste)
        return cls(
            formulation.plan(x), {name: program.sign(name) * v for name, v in program.values(x).items()}
        )


def _cleaned(program: Program, x: Vector, clean: Callable[[Program, Vector], Vector]) -> Vector:
    """A large program is first cut down to the values that could be noise or waste, which are few."""
    if program.matrix.nnz <= MAX_NON_ZEROS_TO_CLEAN_WHOLE or program.is_quadratic:
        return clean(program, x)
    used, cleaned = (x != 0) | (program.lower != 0), x.copy()
    required = program.matrix[(program.row_lower == program.row_upper) & (program.row_lower != 0)] != 0
    used[required[required @ (used * 1.0) == 1].indices] = (
        False  # each meets a row alone, as a whole delivery does
    )
    cleaned[used] = clean(restricted(program, used, x)[0], x[used])
    return cleaned


@dataclass(frozen=True)
class MethodResult:
    """All that one method found."""

    candidates: list[Candidate]
    complete: bool
    """False if time, or a failed solve, cut the method short."""
    repeatable: bool
    """False if the result depends on the time limit, so that another run may differ."""
    notes: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Siting:
    """What a model provides for what-if questions about sites.

    The sites that a plan opens are the rows of the detail table `capacity` of its evaluation.
    """

    listed: Callable[[Instance], pd.DataFrame]
    """Every site's `kind`, `site` and `status`."""
    forced: Callable[[Instance, Any, str, str, bool], Formulation]
    """The program in which the site of this kind and name must be open, or must not."""
    held: Callable[[Instance, Any, Plan], Formulation] | None = None
    """The program in which the sites are as in this plan, and only the flows are free."""
    without: Callable[[Instance, str, str], Instance] | None = None
    """The tables in which the site of this kind and name can send nothing."""


@dataclass(frozen=True)
class OneOffCosts:
    """The opening and closing costs that a scenario avoids by fixing a site's status."""

    avoided: Callable[[Instance, Instance], dict[str, float]]
    """The amount for each site, given the tables before and after the scenario's changes."""
    charged: Callable[[Instance, Mapping[str, float]], Instance]
    """The tables in which every plan pays these amounts in the first period."""


@dataclass(frozen=True)
class Related:
    """A column that a planner may expect to move when a scenario changes another. Both are named as `table.column`."""

    changed: str
    other: str
    relation: str
    """The words between them in a note, as in "`other` usually moves with `changed`"."""
    only_for_all_rows: bool = False
    """A change to chosen rows raises no such expectation."""


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    tables: tuple[Table, ...]
    plan_tables: tuple[Table, ...]
    objectives: Mapping[str, Objective]
    default_objectives: tuple[str, ...]
    options: type[Options]
    prepare: Callable[[Tables, Any], None]
    """Check across tables and fill in what was left out, given the options."""
    formulate: Callable[[Instance, Any], Formulation]
    evaluate: Callable[[Instance, Any, Plan], Evaluation]
    generate: Callable[[tuple[int, ...], int], Instance]
    """Tables from a size and a seed."""
    size_parts: tuple[str, ...]
    sizes: Mapping[str, tuple[int, ...]]
    sites: Callable[[Instance], dict[str, set[str]]]
    """The names, by role, of the sites that a scenario may open or close."""
    switch: Callable[[Instance, str, str, str], None]
    """Make the site with this role and name `open` or `closed`, in place."""
    example: Callable[[], Instance] | None = None
    """The tables of the model's template. Without it, the template is the tiny generated instance."""
    usual_objectives: Callable[[Instance], tuple[str, ...]] | None = None
    """The default objectives, where they depend on the tables."""
    undefined_objectives: Callable[[Instance, Any], Mapping[str, str]] = lambda instance, options: {}
    """The objectives that cannot be computed from these tables and options, each with the input that it lacks."""
    own_objectives: Callable[[Instance, Any], Mapping[str, Objective]] | None = None
    """Further objectives that the tables define."""
    advice: Callable[[Instance, Any], list[str]] = lambda instance, options: []
    """What `check` says about the way in which the problem is modelled."""
    advice_if_infeasible: Callable[[Instance, Any], list[str]] = lambda instance, options: []
    """Likely causes, which are added to the explanation of why there is no plan."""
    formulate_elastic: Callable[[Instance, Any], "Formulation"] | None = None
    """The program used to explain infeasibility, if the usual one also puts capacities in variable bounds."""
    may_be_zero: tuple[str, ...] = ()
    """The parts of a size that may be 0."""
    far_too_large: Callable[[Instance], bool] = lambda instance: False
    """Whether an exact method is hopeless, so that asking for one is refused."""
    rule_out: Callable[[Instance, Any], list[str]] = lambda instance, options: []
    """Reasons, found without solving, why there can be no plan."""
    equilibrium_methods: tuple[str, ...] = ()
    """In a model of two parties, the exact methods whose plans hold without an agreement. The first is the default."""
    siting: Siting | None = None
    one_off_costs: OneOffCosts | None = None
    related_columns: Callable[[Tables], list[Related]] = lambda tables: []
    options_of_objectives: Mapping[str, str] = field(default_factory=dict)
    """The options that affect just one objective, each with that objective."""
    yardsticks: Mapping[str, str] = field(default_factory=dict)
    """Objectives or figures, with their labels. A plan that is dominated in these is never recommended as the knee."""

    def with_objectives(self, own: Mapping[str, Objective]) -> "Model":
        return replace(self, objectives={**self.objectives, **own}) if own else self


@dataclass(frozen=True)
class Format:
    """A public benchmark format."""

    model: Model
    read: Callable[..., Instance]
    setting: str
    """The `--set` argument under which the tables are the published problem."""

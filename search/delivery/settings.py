"""The settings of the delivery heuristics, and the size from which they are the default."""

from pydantic import Field

from ...inputs.tables import Instance
from ...methods.problem import MethodSettings

DEFAULT_ITERATIONS = 3000
# Beyond these, an exact front takes minutes.
MAX_CUSTOMERS = 8
MAX_VISITS = 14


class SearchSettings(MethodSettings):
    iterations: int | None = Field(
        default=None, ge=1, description="Hundreds of ruin-and-recreate steps: 3,000"
    )


class EvolutionSettings(MethodSettings):
    population: int = Field(default=50, ge=4, le=10_000, description="Individuals in a generation")
    crossover: float = Field(default=0.8, ge=0, le=1, description="The chance that two parents cross")
    mutation: float = Field(default=0.2, ge=0, le=1, description="The chance that a child mutates")
    iterations: int | None = Field(default=None, ge=1, description="Generations: 1,000")
    plain: bool = Field(
        default=False,
        description="Evolution alone, as in the paper: no seeding, local search or exact quantities",
    )


def too_large(instance: Instance, options: object) -> str | None:
    customers = len(instance["sites"]) - 1
    return (
        "search" if customers > MAX_CUSTOMERS or customers * len(instance["periods"]) > MAX_VISITS else None
    )

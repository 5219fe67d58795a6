"""`search` for the models that choose sites: each point is the best plan found under a limit, with its gap to a bound."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...methods.epsilon import DEFAULT_POINTS, coarse_to_fine
from ...methods.problem import Infeasible, NoPlan, Problem, slackened
from ...models.algebra import Formulation
from ...models.model import Candidate, MethodResult
from ...solvers.clock import Clock, interrupted, progress
from ...solvers.numerics.magnitudes import magnitudes_of
from ...solvers.parallel import pandas_lock, parallel_map
from ...solvers.program import Vector
from ...solvers.status import relative_gap
from ..heuristic import MOST_POINTS, SearchParams
from .cover_cuts import with_covers
from .plan_search import Job, Point, Sitings
from .single_sourcing import Assigner
from .structure import Layout

WAVE = 2


def plans(
    blocks: Mapping[str, str],
    formulation: Formulation,
    problem: Problem,
    params: SearchParams,
    effort: float,
    sitings: Sitings | None = None,
) -> list[tuple[Point, Vector | None]]:
    layout = Layout(formulation, blocks)
    assigner = Assigner(layout) if len(layout.choices) else None
    job = Job(
        layout, with_covers(layout), problem.solver, params.objectives, params.gap, effort, assigner, sitings
    )
    return _Front(job, params, {k: layout.program.sign(k) * cap for k, cap in params.caps.items()}).points()


def findings(
    points: Sequence[tuple[Point, Vector | None]],
    formulation: Formulation,
    params: SearchParams,
    effort: float,
) -> MethodResult:
    if not (found := [(point, x) for point, x in points if x is not None]):
        if any(point.bound == math.inf for point, _ in points):
            raise Infeasible
        raise NoPlan("the heuristic met no feasible plan, which does not prove that there is none.")

    program, candidates = formulation.program, []
    for point, x in sorted(found, key=lambda each: [program.values(each[1])[k] for k in params.objectives]):
        with pandas_lock:
            candidate = Candidate.of(formulation, x)
        gap = relative_gap(program.sign(point.objective) * candidate.claimed[point.objective], point.bound)
        # With more objectives, how ties were broken is not proved.
        status = "optimal" if gap <= params.gap and not params.objectives[1:] else "feasible"
        candidates.append(replace(candidate, status=status, gap=gap))
    cut_short = effort < math.inf and params.clock.expired
    complete = not interrupted.is_set() and (params.spend_time or not cut_short)
    return MethodResult(candidates, complete, repeatable=effort < math.inf and not cut_short)


class _Front:
    """Every point gets a first plan before any is improved, so that a front cut short is still evenly spread."""

    def __init__(self, job: Job, params: SearchParams, caps: Mapping[str, float]) -> None:
        self._job, self._brief, self._caps, self._points = job, params, caps, list[Point]()
        self._counted, self._streams = job.effort < math.inf, np.random.default_rng(params.seed)

    def points(self) -> list[tuple[Point, Vector | None]]:
        params, names = self._brief, self._brief.objectives
        count = MOST_POINTS if params.points == "all" else int(params.points or DEFAULT_POINTS)
        alone = count == 1 or not names[1:]
        clock = params.clock if self._counted or not names[1:] else params.clock.portion(0.94)
        ends = self._begun(
            [(name, {}) for name in names[: 1 if alone else None]], 1 if alone else count, clock
        )
        magnitudes_of(
            self._job.layout.program
        )  # kept for reading the plans out, which would otherwise overrun the clock
        if not alone:
            self._improved(ends, self._share(clock, 0.5 * len(ends) / count))
            self._begun(self._grid(ends, count), count - len(ends), clock)
        self._improved(self._points[len(ends) :] if self._counted and not alone else self._points, clock)
        while not self._counted and clock.soft_remaining > 1 and any(p.improvable for p in self._points):
            self._improved(self._points, clock)
        for point in self._points:
            point.catch_up(self._points, params.clock)
        return list(zip(self._points, parallel_map(self._untied, self._points, params.workers), strict=True))

    def _share(self, clock: Clock, fraction: float) -> Clock:
        return clock if self._counted else clock.portion(fraction)

    def _grid(self, ends: Sequence[Point], count: int) -> list[tuple[str, dict[str, float]]]:
        """Evenly spaced limits on all objectives but the first, about `count` cells in all."""
        (first, *limited), program = self._brief.objectives, self._job.layout.program
        plans = [x for x in parallel_map(self._untied, ends, self._brief.workers) if x is not None]
        if len(plans) < 2:
            return []
        axes, levels = [], count if len(limited) == 1 else max(3, math.ceil(count ** (1 / len(limited))))
        for name in limited:
            values = [program.objectives[name].value(x) for x in plans]
            inner = np.linspace(max(values), min(values), levels)[coarse_to_fine(levels)]
            axes.append(
                [*inner[: levels * (max(values) > slackened(min(values)))], *[math.inf] * bool(limited[1:])]
            )
        cells = (
            {k: v for k, v in zip(limited, cell, strict=True) if v < math.inf}
            for cell in itertools.product(*axes)
        )
        return [(first, limits) for limits in cells if limits][: max(count - len(ends), 0)]

    def _begun(self, aims: list[tuple[str, dict[str, float]]], left: int, clock: Clock) -> list[Point]:
        """In waves, each from what earlier waves found, so that the result is the same for any number of workers."""
        before, wave = len(self._points), WAVE if self._counted else self._brief.workers
        for at in range(0, len(aims), wave):
            if self._points and not clock.soft_remaining:
                break
            progress.info(f"search: {left - at} to go")
            points = [
                Point(self._job, name, {**self._caps, **limits}, self._streams.spawn(1)[0])
                for name, limits in aims[at : at + wave]
            ]
            share = self._share(clock, 2 / math.ceil((left - at) / wave))
            parallel_map(
                lambda point, share=share: point.begin(self._near(point), share), points, self._brief.workers
            )
            self._points += points
        return self._points[before:]

    def _near(self, point: Point) -> list[Point]:
        def distance(other: Point) -> float:
            return sum(abs(other.limits.get(name, 1e300) - limit) for name, limit in point.limits.items())

        return sorted(self._points, key=distance)

    def _improved(self, points: Sequence[Point], clock: Clock) -> None:
        for point in points:
            point.adopt(self._points)
        points, workers = (
            sorted((p for p in points if p.improvable), key=lambda p: -p.gap),
            self._brief.workers,
        )

        def improve(at: int) -> None:
            share = self._share(clock, 1 / math.ceil((len(points) - at // workers * workers) / workers))
            points[at].improve(max(1, workers // len(points)), share)

        parallel_map(improve, range(len(points)), workers)

    def _untied(self, point: Point) -> Vector | None:
        others = [name for name in self._brief.objectives if name != point.objective]
        return point.untied(others, self._brief.clock)

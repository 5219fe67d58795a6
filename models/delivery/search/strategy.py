"""How the search spends its effort: on one best plan, or along a front."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ....methods.pareto import normalised
from ....solvers.clock import progress
from ....solvers.program import Vector
from .draft import Draft, state_of
from .engine import Engine, Target
from .layout import Goal, State
from .lots import varied_setups
from .quantities import Quantities

HOT, WARM, COLD = 1.0, 0.25, 0.02
LEANINGS = (0.0007, 0.006)  # the share of cost worth paying to be rid of all risk or emissions
LONG_HORIZON = 8  # periods
DOMINANT = 200  # how much more than cost an objective weighs when it comes first


def search(engine: Engine) -> None:
    several = len(engine.brief.objectives) > 1
    if (rates := find_ends(engine, 0.25 if several else 1.0)) and several:
        if not engine.small and engine.archive.items and "cost" in engine.brief.objectives:
            lean_from_the_cheapest(engine, rates, 0.16)
        fill_front(engine, rates)


def lean_from_the_cheapest(engine: Engine, rates: Mapping[str, float], share: float) -> None:
    """Long runs that mind the other objectives a little, which near the cheapest plan gains much for next to nothing.

    The short runs along the front cannot find those plans, as reheating loses more than they have time to regain.
    """
    cheapest, caps = min(engine.archive.items, key=lambda draft: draft.values["cost"]), engine.brief.caps
    effort = share / math.ceil(len(LEANINGS) / engine.lanes)

    def run(leaning: float, rng: np.random.Generator) -> list[Draft]:
        target = aimed(engine, ["cost"], caps, rates)
        weights = {name: leaning * rate * (name in engine.brief.objectives) for name, rate in rates.items()}
        goal = target.goal._replace(risk_weight=weights["risk"], emission_weight=weights["emissions"])
        return engine.polished(
            target, engine.annealed(goal, state_of(engine.data, cheapest), rng, effort, (HOT, COLD))
        )

    for drafts in engine.each(run, LEANINGS, effort):
        engine.keep(drafts)


def find_ends(engine: Engine, share: float) -> dict[str, float] | None:
    """The best plan in each objective. Returns how the others trade against cost, or None if there is no plan."""
    objectives, caps = engine.brief.objectives, engine.brief.caps
    further = [name for name in objectives if name != "cost" or caps]
    first_share = share * (1 if not further else 0.65 if objectives[1:] else 0.15)
    if not (found := best_plan(engine, Target(["cost"], {}, Goal()), first_share)):
        return None
    base = min(found, key=lambda draft: draft.values["cost"]).values
    rates = {name: (base["cost"] or 1) / (base[name] or 1) for name in ("risk", "emissions")}
    for first in further:
        order = list(dict.fromkeys([first, *objectives, "cost"]))
        best_plan(engine, aimed(engine, order, caps, rates), (share - first_share) / len(further))
    return rates


def aimed(
    engine: Engine, order: Sequence[str], limits: Mapping[str, float], rates: Mapping[str, float]
) -> Target:
    """`rates` estimate the cost of saving a unit of each other objective."""
    # Under a cap on cost the weight must leave cost a say, and the quantities then settle the cap exactly.
    weight = 1 if "cost" in limits else DOMINANT
    weights = (rates[name] * weight * (order[0] == name) for name in ("risk", "emissions"))
    caps = (float(limits.get(name, np.inf)) for name in ("risk", "emissions"))
    prices = (
        rates[name] / periods * (name in limits)
        for name, periods in (("risk", len(engine.net.periods)), ("emissions", 1))
    )
    return Target(order, limits, Goal._make([*map(float, (*weights, *caps, *prices)), False]))


def best_plan(engine: Engine, target: Target, share: float) -> list[Draft]:
    """Race patterns of setups with short runs, then anneal the best few at length."""
    stop, found = max(0.0, engine.left - share), []

    def record(drafts: Sequence[Sequence[Draft]]) -> None:
        found.extend(draft for group in drafts for draft in group)
        engine.keep(found[-sum(map(len, drafts)) :])
        progress.info(
            f"search: best {target.order[0]} {min((d.values[target.order[0]] for d in found), default=np.inf):,.7g}"
        )

    ranked = _race_setups(engine, target, stop + (engine.left - stop) * 0.82)
    record([[draft] for state in ranked[:1] if (draft := engine.as_drafted(state))])
    # Short runs flatter loose patterns, so the best for each number of setups gets a lane before any second best.
    leaders = {state.setups.sum(): state for state in reversed(ranked)}
    ranked.sort(key=lambda state: state is not leaders[state.setups.sum()])
    # Small instances are annealed through in moments, and gain more from starting again.
    rounds = 6 if engine.small and share > 0.5 else 1
    for turn in range(rounds):
        states = [ranked[(turn * engine.lanes + lane) % len(ranked)] for lane in range(engine.lanes)]
        effort = (
            (engine.left - stop) / (rounds - turn) * (1 if engine.counted else 0.8 if engine.small else 0.96)
        )
        # Moving a visit between periods changes more than moving it within one, and takes more heat.
        hot = HOT if len(engine.net.periods) == 1 else 4 * HOT
        for part, heat in ((0.6, (hot, hot / 8)), (0.4, (hot / 8, COLD * hot))):

            def run(
                state: State, rng: np.random.Generator, part: float = part * effort, heat: tuple = heat
            ) -> State:
                return engine.annealed(target.goal, state, rng, part, heat)

            states = engine.each(run, states, part * effort)
            if part > 0.5:  # all lanes go on from the best
                states = [min(states, key=lambda state: state.total[0])] * engine.lanes
        record(engine.each(lambda state, rng: engine.polished(target, state), states, 0))
        if (
            (engine.tiny or (engine.small and share > 0.5))
            and found
            and target.order[0] == "cost"
            and not engine.clock.expired
        ):
            elite = sorted(found, key=lambda draft: draft.values["cost"])[:4]
            record(
                engine.each(
                    lambda _, rng, elite=elite: engine.recombined(target, elite, rng),
                    range(min(engine.lanes, 2)),
                    0,
                )
            )
    return found


def _race_setups(engine: Engine, target: Target, stop: float) -> list[State]:
    """The best state for each pattern of setups tried, best first."""
    net, tried, seen = engine.net, dict[bytes, State](), set[bytes]()
    trial = (engine.left - stop) / (3 if engine.counted else 10)
    free_to_set_up = not net.setup_cost[np.isfinite(net.setup_cost)].any()

    # A tight pattern starts out infeasible, and annealing would add a setup before it had tried to do without.
    goal = target.goal._replace(keep_setups=len(net.periods) > LONG_HORIZON)

    def run(job: Vector | float, rng: np.random.Generator) -> State:
        setups = (
            job if isinstance(job, np.ndarray) else varied_setups(net, rng, job, engine.clock.portion(0.05))
        )
        return engine.annealed(goal, engine.built(goal, setups, rng), rng, trial, (HOT, 0.05))

    jobs: list = (
        [np.isfinite(net.setup_cost)] * engine.lanes
        if free_to_set_up
        else [0.3 * lane for lane in range(engine.lanes)]
    )
    while True:
        for state in engine.each(run, jobs, trial):
            seen.add(key := state.setups.tobytes())
            tried[key] = min(tried.get(key, state), state, key=lambda other: other.total[0])
        ranked = sorted(tried.values(), key=lambda state: state.total[0])
        if free_to_set_up or engine.left - trial / 2 <= stop:
            return ranked
        jobs = []
        evenly = _able(engine, _evenly_spaced(ranked[0].setups))
        for pattern in itertools.chain(
            evenly, *(_able(engine, _neighbours(engine, state.setups)) for state in ranked[:3])
        ):
            if len(jobs) < engine.lanes and pattern.tobytes() not in seen:
                seen.add(pattern.tobytes())
                jobs.append(pattern)
        jobs += [0.4] * (engine.lanes - len(jobs))


def _with_lots(setups: Vector, product: int, periods: Vector) -> Vector:
    changed = setups.copy()
    changed[:, product] = np.isin(np.arange(len(setups)), periods)
    return changed


def _evenly_spaced(setups: Vector) -> Iterator[Vector]:
    """Each product's lots spread evenly from its first: as many as now, one fewer, and one more."""
    for more in (0, -1, 1):
        pattern = setups
        for p in np.flatnonzero(setups.any(axis=0)).tolist():
            lots = np.flatnonzero(setups[:, p])
            pattern = _with_lots(
                pattern,
                p,
                np.linspace(lots[0], len(setups), max(len(lots) + more, 0), endpoint=False).astype(int),
            )
        yield pattern


def _neighbours(engine: Engine, setups: Vector) -> Iterator[Vector]:
    """In random order: one product's lot, or all from it on, moved by a period; or one dropped or added."""
    options = []
    for p in range(setups.shape[1]):
        lots = np.flatnonzero(setups[:, p])
        runs = [(first, last) for first in range(len(lots)) for last in {first + 1, len(lots)}]
        options += [(p, np.r_[lots[:a], lots[a:b] + shift, lots[b:]]) for a, b in runs for shift in (-1, 1)]
        options += [(p, np.delete(lots, k)) for k in range(len(lots))]
        options += [(p, np.append(lots, t)) for t in range(len(setups)) if len(setups) <= LONG_HORIZON]
    return (_with_lots(setups, *options[i]) for i in engine.rng.permutation(len(options)))


def _able(engine: Engine, patterns: Iterator[Vector]) -> Iterator[Vector]:
    """The patterns under which the plant can make in time all that cannot be bought."""
    net = engine.net
    due = np.maximum(
        (net.net_demand.sum(axis=1) * np.isinf(net.outsource_cost)).cumsum(axis=0) - net.initial[0], 0
    ).sum(axis=1)
    for pattern in (pattern & np.isfinite(net.setup_cost) for pattern in patterns):
        if (np.where(pattern.any(axis=1), net.production_capacity, 0).cumsum() >= due - net.dust).all():
            yield pattern


def fill_front(engine: Engine, rates: Mapping[str, float], stop: float = 0.0) -> None:
    """Aim run after run into the front's widest gaps, each from a neighbouring plan."""
    share = 1 / (min(25, engine.steps / 2000 + 1) if engine.counted else 150 if engine.small else 45)
    reserve = 0.06 if engine.small and not engine.counted else 0
    while engine.left > stop + reserve + share / 2 and engine.archive.items:
        progress.info(f"search: {len(engine.archive.items)} plans on the front")

        def run(job: tuple[Target, list[Draft]], rng: np.random.Generator) -> list[Draft]:
            target, near = job
            heat = (HOT if engine.small else WARM) * np.exp(rng.uniform(-1.5, 0.5)), COLD
            drafts = engine.polished(
                target, engine.annealed(target.goal, state_of(engine.data, near[0]), rng, share, heat)
            )
            if engine.tiny and drafts and "cost" not in target.limits and rng.random() < 0.5:
                drafts += engine.recombined(target, [drafts[-1], *near], rng)
            return drafts + (swept(engine, drafts[-1], 5) if engine.small and drafts else [])

        for drafts in engine.each(run, [next_target(engine, rates) for _ in range(engine.lanes)], share):
            engine.keep(drafts)
    if engine.small:
        sweep_archive(engine)


def next_target(engine: Engine, rates: Mapping[str, float]) -> tuple[Target, list[Draft]]:
    """Limits between a plan and a neighbour, and the plans to start from. Wide gaps are likelier."""
    names, items, rng = engine.brief.objectives, engine.archive.items, engine.rng
    first = "cost" if "cost" in names else names[0]
    others, scaled = [name for name in names if name != first], normalised(engine.archive.values)
    distance = np.linalg.norm(scaled[:, None] - scaled, axis=2) + np.diag(np.full(len(items), 9.0))
    neighbour = (
        np.minimum(np.arange(len(items)) + 1, len(items) - 1)
        if len(names) == 2
        else distance.argsort(axis=1)[:, rng.integers(min(3, len(items)))]
    )
    width = np.linalg.norm(scaled - scaled[neighbour], axis=1) + 0.3 / len(items)
    a = int(rng.choice(len(items), p=width / width.sum()))
    pair, part = [items[a], items[neighbour[a]]], rng.random() if engine.small else rng.uniform(0.3, 0.7)
    limits = {name: part * pair[0].values[name] + (1 - part) * pair[1].values[name] for name in others}
    if pair[0] is pair[1]:
        limits = {name: limit * rng.uniform(0.8, 1) for name, limit in limits.items()}
    if a == 0 and names[0] == first and rng.random() < 0.4:
        limits = {}
    spread = dict(zip(names, np.ptp(engine.archive.values, axis=0), strict=True))
    local = {
        name: spread["cost"] / spread[name] if spread.get("cost") and spread.get(name) else rates[name]
        for name in rates
    }
    limits = {
        name: min(limits.get(name, np.inf), engine.brief.caps.get(name, np.inf))
        for name in (*limits, *engine.brief.caps)
    }
    near = [pair[i] for i in rng.permutation(2)] + [items[rng.integers(len(items))]]
    return aimed(engine, [first, *others] if engine.small else [first], limits, local), near


def swept(engine: Engine, draft: Draft, count: int) -> list[Draft]:
    """The same trips under a range of limits: between changes of route, a front is a continuous line."""
    names, quantities = engine.brief.objectives, Quantities(engine.net, draft.trips, draft.made > 0)
    ends = [
        quantities.best([name, *(other for other in names if other != name)], engine.brief.caps, engine.clock)
        for name in names[:2]
    ]
    if ends[0] is None or ends[1] is None:
        return []
    between = np.linspace(ends[0].values[names[1]], ends[1].values[names[1]], count + 2)[1:-1]
    inner = (
        quantities.best(names[:1], {**engine.brief.caps, names[1]: limit}, engine.clock)
        for limit in np.unique(between)
    )
    return [found for found in (*ends, *inner) if found]


def sweep_archive(engine: Engine) -> None:
    distinct = list(
        {(draft.trips, (draft.made > 0).tobytes()): draft for draft in engine.archive.items}.values()
    )
    for drafts in engine.each(
        lambda draft, rng: [] if engine.clock.expired else swept(engine, draft, 16), distinct, 0
    ):
        engine.keep(drafts)

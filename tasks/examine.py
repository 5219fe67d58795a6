"""The stage that questions the recommended plan: if a site is lost, if a site were decided otherwise, in each future."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.tables import Instance
from ..models.design.data.futures import drawn, mean_of, only
from ..models.design.history.rebuild_lanes import unmerged, with_lanes_from
from ..models.model import Plan, Siting
from ..results.outcome import Checked, Outcome
from ..runtime.stage import stage
from ..solvers.clock import Clock, Share, interrupted, progress
from ..solvers.parallel import cores, pandas_lock, parallel_map
from ..studies.case import Case
from ..studies.questions import Answer, best_flows, best_plan

LANES_AT_ONCE = 40_000
"""With the sites fixed, futures are independent, so they are solved in batches of about this many lanes."""


def examine(outcomes: list[Outcome]) -> list[Outcome]:
    """Examine the study's recommended plan, which is that of the first scenario with a plan."""
    lead = next(outcome for outcome in outcomes if outcome.points)
    asked = [] if interrupted.is_set() else lead.case.settings.examined(lead.case.instance)
    if lead.case.history and lead.case.history.merging and not interrupted.is_set():
        asked = [*asked, "unmerged"]
    return [_examined(lead.case, lead, asked) if each is lead and asked else each for each in outcomes]


@stage("examine: {case.name}")
def _examined(case: Case, outcome: Outcome, asked: list[str]) -> Outcome:
    assert outcome.recommended
    tables, seconds = {}, dict(outcome.record.get("seconds", {}))
    for name in asked:
        started = time.monotonic()
        examiner = _Examiner(case, outcome.points[outcome.recommended.position], outcome.recommended.weights)
        table, question = {
            "stress": ("stress", examiner.stress),
            "sites": ("forced", examiner.forced),
            "futures": ("hedging", examiner.hedging),
            "unmerged": ("unmerged", examiner.unmerged),
        }[name]
        tables[table] = question()
        seconds[f"examine {name}"] = round(time.monotonic() - started, 3)
    return replace(outcome, examined=tables, record=outcome.record | {"seconds": seconds})


class _Examiner:
    """Each question has the scenario's `time_limit`."""

    def __init__(self, case: Case, chosen: Checked, weights: dict[str, float]) -> None:
        self.case, self.settings, self.chosen, self.weights = case, case.settings, chosen, weights
        self.clock, self.workers = Clock.of(case.settings.time_limit), case.settings.common.workers or cores()
        self.money = case.settings.money
        assert case.settings.model.siting
        self.siting: Siting = case.settings.model.siting
        self.opened = chosen.evaluation.details["capacity"].rename(columns={"role": "kind"})

    def stress(self) -> pd.DataFrame:
        """Each open site is lost in turn, and compared with the cheapest flows through all of them."""
        instance, without, plan = self.case.instance, self.siting.without, self.chosen.candidate.plan
        assert without
        sites = list(self.opened[["kind", "site"]].drop_duplicates().itertuples(index=False))
        intact, *answers = self._each(
            "stress test",
            [None, *sites],
            lambda lost, clock: best_flows(
                self.settings, without(instance, *lost) if lost else instance, plan, self.money, clock
            ),
        )
        (cost, short), rows = self._cost_and_shortage(intact), []
        for (kind, site), answer in zip(sites, answers, strict=True):
            added, unserved = np.subtract(self._cost_and_shortage(answer), (cost, short))
            added = added * (abs(added) > 1e-9 * abs(cost))
            unserved = unserved * (abs(unserved) > 1e-9 * short)
            status = "feasible" if answer.status == "optimal" != intact.status else answer.status
            rows.append((kind, site, added, unserved, status))
        table = pd.DataFrame(rows, columns=["kind", "site", "added_cost", "unserved", "status"])
        return table.sort_values(
            ["unserved", "added_cost"], ascending=False, na_position="first", ignore_index=True
        )

    def forced(self) -> pd.DataFrame:
        """Each site that the plan was free to choose is forced the other way, and all else is decided anew."""
        instance, settings, opened = self.case.instance, self.settings, self.opened
        if "period" in opened:
            opened = opened[opened["period"] == self.chosen.candidate.plan["sites"]["period"].max()]
        free = self.siting.listed(instance).query("status not in ['open', 'closed']")[["kind", "site"]]
        free = free.assign(
            open=pd.MultiIndex.from_frame(free).isin(pd.MultiIndex.from_frame(opened[["kind", "site"]]))
        )

        def opposite(site: Any, clock: Clock) -> Answer:
            with pandas_lock:
                formulation = self.siting.forced(
                    instance, settings.options, site.kind, site.site, not site.open
                )
            return best_plan(settings, instance, formulation, self.weights, clock)

        rows, now = [], self.chosen.evaluation.objectives
        for answer in self._each("forcing sites", list(free.itertuples()), opposite):
            then = answer.evaluation.objectives if answer.evaluation else dict.fromkeys(now, math.nan)
            net = sum(weight * settings.sign(k) * (then[k] - now[k]) for k, weight in self.weights.items())
            rows.append(
                [*(then[name] - now[name] for name in settings.reported), net, answer.status, answer.gap]
            )
        changes = pd.DataFrame(rows, columns=[*settings.reported, "net", "status", "gap"])
        return free.reset_index(drop=True).join(changes)

    def hedging(self) -> pd.DataFrame:
        """The recommended network and the one planned for the mean, each with its cheapest flows in every future."""
        instance, settings, draw = self.case.instance, self.settings, self.settings.common.draw
        progress.info("planning for the mean")
        with pandas_lock:
            formulation = settings.model.formulate(mean := mean_of(instance), settings.options)
        # With one future the tail is the cost, and a cap on it would mean something else.
        caps = {name: cap for name, cap in settings.common.caps.items() if name != "tail_cost"}
        uncapped = replace(settings, common=settings.common.model_copy(update={"caps": caps}))
        weights = {name: weight for name, weight in self.weights.items() if name != "tail_cost"} or {
            self.money: 1.0
        }
        naive = best_plan(uncapped, mean, formulation, weights, self.clock.portion(Share.SUPPORT))

        networks = {"recommended": self.chosen.candidate.plan} | ({"mean": naive.plan} if naive.plan else {})
        samples = {"planned": instance}
        if draw and draw.fresh and self.case.forecast:
            rng = np.random.default_rng([settings.common.seed, 1])
            samples["fresh"] = drawn(self.case.forecast, draw.fresh, draw.spread, draw.shared, rng)
        frames = []
        for sample, tables in samples.items():
            scored: list[tuple[Plan, pd.DataFrame]] = []
            for network, plan in networks.items():
                same = (rows for other, rows in scored if other["sites"].equals(plan["sites"]))
                rows = next(same, None)
                scored.append((plan, self._in_each_future(tables, plan) if rows is None else rows))
                frames.append(scored[-1][1].assign(sample=sample, network=network))
        if naive.status != "optimal":
            for frame in frames:
                frame["status"] = frame["status"].replace("optimal", "feasible")
        return pd.concat(frames, ignore_index=True)

    def unmerged(self) -> pd.DataFrame:
        """The recommended sites with their best flows to the customers as they were before they were merged."""
        case, settings, plan = self.case, self.settings, self.chosen.candidate.plan
        assert case.history
        assert self.siting.held
        progress.info("scoring the sites on the unmerged customers")
        instance = with_lanes_from(
            unmerged(case.instance, case.history), settings.options, set(self.opened["site"])
        )
        answer = best_plan(
            settings, instance, self.siting.held(instance, settings.options, plan), self.weights, self.clock
        )
        if answer.status == "infeasible":
            # The clusters may meet a cap or a `max_days` that some of their customers cannot.
            answer = best_flows(settings, instance, plan, self.money, self.clock)
        merged = self.chosen.evaluation.objectives
        apart = answer.evaluation.objectives if answer.evaluation else {}
        rows = [(name, merged[name], apart.get(name, math.nan)) for name in settings.reported]
        return pd.DataFrame(rows, columns=["objective", "merged", "unmerged"]).assign(
            unserved=answer.unserved, status=answer.status
        )

    def _in_each_future(self, instance: Instance, plan: Plan) -> pd.DataFrame:
        futures = instance["futures"]
        size = max(1, LANES_AT_ONCE * len(futures) // (len(instance["all_lanes"]) or 1))

        def scored(names: list[str], clock: Clock) -> pd.DataFrame:
            with pandas_lock:
                some = only(instance, names)
            answer = best_flows(self.settings, some, plan, self.money, clock)
            if answer.evaluation:
                return (
                    answer.evaluation.details["futures"]
                    .drop(columns="probability")
                    .assign(status=answer.status)
                )
            if answer.status == "infeasible" and names[1:]:  # one future must not hide the others
                return pd.concat([scored([name], clock) for name in names])
            return pd.DataFrame({"future": names, "status": answer.status})

        batches = [list(futures["future"][at : at + size]) for at in range(0, len(futures), size)]
        rows = futures.merge(pd.concat(self._each("scoring futures", batches, scored)))
        return rows.reindex(
            columns=["future", "probability", "cost", "profit", "co2", "demand", "shortage", "status"]
        )

    def _each(self, what: str, items: Sequence[Any], work: Callable[[Any, Clock], Any]) -> list[Any]:
        def one(at: int) -> Any:
            progress.info(f"{what}: {len(items) - at} to go")
            return work(items[at], self.clock.turn(math.ceil((len(items) - at) / self.workers)))

        return parallel_map(one, range(len(items)), self.workers)

    def _cost_and_shortage(self, answer: Answer) -> tuple[float, float]:
        """Cost, or profit forgone, and the units that customers do not get."""
        if not (found := answer.evaluation):
            return math.nan, math.nan
        money = self.settings.sign(self.money) * found.objectives[self.money]
        return money, found.figures.get("units_short", answer.unserved)

"""What the route search does only on large instances: overloading on the way, and tracing a front."""

import numpy as np
import pytest
from support import case, evaluate, solve

from chainfront.models.delivery.arrays import delivery_arrays
from chainfront.models.routing import ROUTING
from chainfront.search.delivery.engine import Engine
from chainfront.search.delivery.front.shape import Curve
from chainfront.search.delivery.kernels.state import Penalties
from chainfront.search.delivery.solution import plan_of
from chainfront.studies.build import search_params_for


def test_a_curve_by_hand():
    curve = Curve(costs=np.array([100.0, 200, 170, 110]), others=np.array([100.0, 0, 10, 20]))
    assert curve.hull(10) == (200 + 110) / 2  # so the plan at 10 is above the hull
    assert curve.price(10) == pytest.approx(90 / 20)
    assert curve.price(60) == pytest.approx(10 / 80)
    # That plan, and then where the hull has the middle costs of the gaps from 170 to 110 and 200 to 170.
    assert curve.weak_spots(0.2) == pytest.approx([10, (200 - 140) / 4.5, (200 - 185) / 4.5])
    assert (curve.limit(0), curve.limit(1)) == (0, 100)
    assert 10 < curve.limit(0.5) < 20


@pytest.mark.sampled
@pytest.mark.parametrize("overload_share", [0.03, 1])
def test_an_overload_on_the_way_is_not_in_the_plan(overload_share):
    tables = ROUTING.generate((24, 1, 2, 4), 5)
    tables["vehicles"]["capacity"] = tables["demand"].groupby("period")["quantity"].sum().max() / 3.9
    checked = case(tables, "routing")
    arrays = delivery_arrays(checked.instance, checked.settings.options)
    engine, rng = (
        Engine(arrays, search_params_for(checked, "search", 1, set()), 100),
        np.random.default_rng(0),
    )
    start = engine.construct(Penalties(), np.ones(arrays.setup_cost.shape), rng)
    end = engine.anneal(Penalties(), start, rng, 1, (1, 0.02), overload_share)
    assert end.total[0] < start.total[0]
    assert evaluate(checked, plan_of(arrays, engine.solution_of(end))).violations == []


@pytest.mark.slow
@pytest.mark.parametrize(("other", "outsourcing"), [("risk", True), ("risk", False), ("emissions", True)])
def test_a_traced_front_repeats_on_any_number_of_cores_and_keeps_to_its_cap(other, outsourcing):
    tables = ROUTING.generate((24, 2, 2, 4), 1)
    tables["production"] = tables["production"].drop(columns=[] if outsourcing else ["outsource_cost"])

    def front(**more):
        settings = {"methods": "search", "objectives": ["cost", other], "search": {"iterations": 300}}
        return solve(tables, "routing", **settings, **more).front[["cost", other]]

    whole = front(workers=1)
    assert len(whole) >= 6
    assert whole.equals(front(workers=2))
    cap = float(whole[other].median())
    capped = front(caps={other: cap})
    assert len(capped) >= 2
    assert capped[other].max() <= cap * (1 + 1e-6)

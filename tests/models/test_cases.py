"""Instances whose answers were computed independently."""

import pytest
from support import CASES, read_json, solve


def checks():
    for folder in sorted(path.parent for path in CASES.rglob("expected.json")):
        expected = read_json(folder / "expected.json")
        for number, check in enumerate(expected["checks"]):
            slow = number > 0 or folder.name in ("routing-8", "design-futures")
            yield pytest.param(
                folder,
                expected["model"],
                check,
                id=f"{folder.name}-{number}",
                marks=[pytest.mark.slow] * slow,
            )


@pytest.mark.parametrize(("folder", "model", "check"), list(checks()))
def test_known_answer(folder, model, check):
    settings = {
        "options": check.get("options", {}),
        "caps": check.get("caps", {}),
        "objectives": check["order"],
    }
    method = "stackelberg" if check.get("equilibrium") else "lexicographic"
    (point,) = solve(folder / "tables", model, methods=method, gap=1e-6, **settings).front.to_dict("records")
    assert point["status"] == "optimal"
    for place, name in enumerate(check["order"]):
        assert point[name] == pytest.approx(check["values"][name], rel=1e-4 if place else 1e-5, abs=1e-6)

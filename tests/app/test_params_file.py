"""Edits of `params.yaml` leave each comment with the study that it is about."""

import pytest

from chainfront.operations.workbench.params_file import edited_text
from chainfront.studies.workspace import Workspace

FIRST = "studies:\n  first:\n    model: design\n"
SECOND = "\n  # About the second.\n  second:\n    model: design\n"


@pytest.mark.parametrize(
    "last",
    [
        "    points: 4\n",
        "    points: 4 # few\n",
        "    prices: {co2: 1}\n",
        "    prices: {co2: 1} # agreed\n",
        "    options:\n      detour: 1\n",
    ],
)
def test_the_comment_above_the_next_study_stays_there(tmp_path, last):
    (tmp_path / "params.yaml").write_text(FIRST + last + SECOND)
    workspace, key = Workspace(tmp_path), last.split(":")[0].strip()
    assert edited_text(workspace, "first", []) == FIRST + last + SECOND
    assert edited_text(workspace, "first", [(["seed"], 2)]) == FIRST + last + "    seed: 2\n" + SECOND
    assert edited_text(workspace, "first", [([key], None)]) == FIRST + SECOND

"""What a new study needs next. Until it has that, its missing tables are no errors of the user's."""

import re
from typing import Any

from . import first_network
from .checking import findings
from .studies import OpenStudy
from .tables import in_declared_order

MISSING_TABLE = re.compile(r"the table '\w+' is missing")


def check_with_next_step(study: OpenStudy, with_baseline: bool = True) -> dict[str, Any]:
    """The check's findings, with the `next_step` if there is one, and what the form for a first network needs."""
    found = findings(study, with_baseline)
    questions = None if found["valid"] else first_network.questions(study)
    step = None if found["valid"] else "network" if questions else _step_before_any_table(study)
    problems = [each for each in found["problems"] if not (step and MISSING_TABLE.match(each["text"]))]
    return found | {"problems": problems, "next_step": step, "first_network": questions}


def _step_before_any_table(study: OpenStudy) -> str | None:
    if not (files := in_declared_order(study)):
        return "files"
    return None if any(table for _, table in files) else "mapping"

"""Run the benchmarks, and write their tables into benchmarks/README.md and the docs. A rerun resumes from the logs."""

import argparse
import tempfile
from pathlib import Path

import bilevel
import company_size
import design
import fronts
import history
import location
import newcomer
import reporting
import routing
import scale
import soak
import unattended
import uncertainty
import untuned
from harness import Bench, MissingInput, hardware
from page import DOCS_PAGE, FULL_RESULTS, with_headlines, with_tables

import app

GROUPS = {
    group.__name__: group
    for module in (
        fronts,
        design,
        company_size,
        history,
        location,
        untuned,
        uncertainty,
        routing,
        bilevel,
        unattended,
        soak,
        scale,
        reporting,
        app,
        newcomer,
    )
    for group in module.GROUPS
}
BY_NAME_ONLY = ("soak", "set_b3_at_length")  # each takes an hour or so
# For each group of the quick form: a pattern for its cases, and the seconds that replace its time limit.
QUICK = {
    "against_peer": ("2kp50|small", None),
    "published_designs": ("", None),
    "company_size": ("retail|lane_minimums", 10),
    "pooled_stock": ("cost 50,", 10),
    "history_lines": ("^200,000", None),
    "orlib": ("cap4|cap13", None),
    "tscflp": ("C1|C4", 15),
    "capa": ("8000", 15),
    "startup": ("", None),
    "large": ("planning", None),
    "setups": ("96", None),
    "cflp_single": ("p6", 15),
    "set_a": ("", 4),
    "set_b1": ("instance (10|20|30)", None),
    "cvrp": ("n101", 10),
    "deadlines": ("epsilon|search", None),
    "search": ("", 20),
    "kills": ("kill [1-4]$", None),
    "growth": ("location", None),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "groups",
        nargs="*",
        metavar="GROUP",
        help=f"any of {', '.join(GROUPS)}; by default all but {' and '.join(BY_NAME_ONLY)}",
    )
    parser.add_argument(
        "--quick", action="store_true", help="a sample, into a copy of the page beside its logs"
    )
    parser.add_argument("--data", type=Path, help="the folder of public instances; see benchmarks/README.md")
    parser.add_argument("--peer", type=Path, help="a Python that has pyaugmecon 2 and PyVRP")
    parser.add_argument("--results", type=Path, default=Path(__file__).parent / "results")
    parser.add_argument("--only", default="", help="only the cases whose name holds this pattern")
    parser.add_argument("--seconds", type=float, help="replaces the time limit of timed searches")
    parser.add_argument(
        "--page-only", action="store_true", help="measure nothing, and write the page from the logs"
    )
    given = parser.parse_args()
    if unknown := set(given.groups) - set(GROUPS):
        parser.error(f"unknown group {unknown.pop()}")
    results = given.results / "quick" if given.quick else given.results
    results.mkdir(parents=True, exist_ok=True)
    print(hardware())
    usual = QUICK if given.quick else [name for name in GROUPS if name not in BY_NAME_ONLY]
    for name in [] if given.page_only else given.groups or usual:
        only, seconds = QUICK.get(name, ("", None)) if given.quick else ("", None)
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(
                name,
                given.data,
                given.peer,
                results,
                Path(scratch),
                given.only or only,
                given.seconds or seconds,
            )
            try:
                GROUPS[name](bench)
            except MissingInput as missing:
                print(f"Skipped the rest of {name}: {missing}")
    page = results / FULL_RESULTS.name if given.quick else FULL_RESULTS
    tables = with_tables(FULL_RESULTS.read_text(encoding="utf-8"), results, GROUPS, keep=not given.quick)
    page.write_text(tables, encoding="utf-8")
    if not given.quick:
        DOCS_PAGE.write_text(with_headlines(DOCS_PAGE.read_text(encoding="utf-8"), tables), encoding="utf-8")
    print(f"Tables: {page}")


if __name__ == "__main__":
    main()

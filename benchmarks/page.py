"""Write the full results from the logs, and the docs' one table for each model from the full results."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from harness import logged

FULL_RESULTS = Path(__file__).parent / "README.md"
DOCS_PAGE = Path(__file__).parent.parent / "docs/reference/benchmarks.md"
HEADLINE_BLOCK = re.compile(r"(<!-- headlines: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
BLOCK = re.compile(r"(<!-- measured: (\w+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)

# For each row of a model's table: its group, how its case starts, what was tested, and the result with the case's cells in braces.
BESIDE_HIGHS = "{above %}% above the best known on average; plain HiGHS {HiGHS above %}%"
BESIDE_PYVRP = "{above %}% above the best known on average; PyVRP {PyVRP above %}%"
PROVED = "{status} in {seconds} s"
BESIDE_PAPER = "{status} in {seconds} s; the paper took {paper s} s"
# fmt: off
HEADLINES = {
    "design": [
        ("published_designs", "all", "Published examples", "Published optimum met on {case}: {met}"),
        ("flagship", "a front", "The manufacturer example", "{plans} plans in {seconds} s, largest gap {worst gap %}%"),
        ("flagship", "50 futures, all", "The same with 50 futures, for cost alone", "Gap {worst gap %}% in {seconds} s"),
        ("company_size", "many_products, chainfront", "500 customers, 100 products and 12 months", "Gap {largest gap %}% in {seconds} s"),
        ("company_size", "weekly_lots, chainfront", "52 weeks of setups and minimum lots", "Gap {largest gap %}% in {seconds} s"),
        ("company_size", "real_costs, chainfront", "600 customers with real costs", "Gap {largest gap %}% in {seconds} s"),
        ("largest", "design", "2,000 customers and 60 warehouses", "Gap {gap %}% in {seconds} s"),
        ("history_clusters", "200", "Sites chosen for 200 clusters", "{above %}% above the plan without clusters"),
        ("history_calibrate", "20 random", "Fitted tariffs", "Total within 5% for {totals within 5%} halves; {by lane %}% by lane"),
        ("design_building", "16700", "Reading and building a large program", "{flow variables} flow variables in {whole command s} s"),
    ],
    "location": [
        ("orlib", "all", "OR-Library, small instances", "{published optima met} optima met of {case}, the slowest in {slowest s} s"),
        ("cflp_single", "all", "Single sourcing, up to 1,000 customers, 60 s", BESIDE_HIGHS),
        ("cflp_split", "all", "Split demand, up to 500 × 500, 60 s", BESIDE_HIGHS),
        ("tscflp", "all", "Two tiers, 200 customers, 15 s", BESIDE_HIGHS),
        ("largest", "location", "10,000 customers and 200 warehouses", "Gap {gap %}% in {seconds} s"),
        ("thousand_customers", "as generated", "A front for 1,000 customers", "{plans} plans in {seconds} s, largest gap {largest gap %}%"),
        ("against_peer", "all", "Exact fronts beside pyaugmecon", "{times as fast} times as fast, in the geometric mean"),
    ],
    "network": [("large", "network", "Six values of alpha", "{status}, in {seconds an alpha} s for each")],
    "planning": [
        ("large", "planning", "Size 10x20x100x5x12", PROVED),
        ("setups", "96", "96 setups, to a gap of 0.1%", PROVED),
        ("setups", "500", "500 setups, to a gap of 0.5%", PROVED),
        ("ga", "all", "`ga` on four instances", "At worst {hybrid worst %}% above the optimum, or {pure worst %}% without its polish"),
    ],
    "routing": [
        ("set_a", "all", "Set A, 14 customers, 5 s", "{mean above %}% against the heuristic of Chitsaz, Cordeau and Jans (2019)"),
        ("set_b1", "all", "Set B1, 50 customers, 5 s", "Mean cost {mean cost}; published 346,878"),
        ("set_b3", "all", "Set B3, 200 customers, 12 s", "Mean cost {mean cost}; published 876,761"),
        ("set_b3_at_length", "all", "Set B3, 120 s", "Mean cost {mean cost}, or {below published %}% below the published mean"),
        ("cvrp", "all", "Vehicle routing alone, 30 s", BESIDE_PYVRP),
        ("time_windows", "all", "With opening hours, shifts and access, 30 s", BESIDE_PYVRP),
    ],
    "bilevel": [
        ("fuzzy_goal", "6x6x2", "`fuzzy_goal` at size 6x6x2", BESIDE_PAPER),
        ("fuzzy_goal", "8x3x3", "`fuzzy_goal` at size 8x3x3", BESIDE_PAPER),
        ("fuzzy_goal", "21x2x7", "`fuzzy_goal` at size 21x2x7", BESIDE_PAPER),
        ("search", "50", "`search` on 50 customers and 6 periods", "{plans} plans in {seconds} s, largest regret {largest regret}"),
    ],
}
# fmt: on


def with_headlines(text: str, full_results: str) -> str:
    """The docs' page, with each model's table filled in from the full results."""
    blocks = {block[2]: block for block in BLOCK.finditer(full_results)}

    def headline(group: str, case: str, test: str, result: str) -> list[str]:
        table, above = blocks[group][3], full_results[: blocks[group].start()]
        header, _, *rows = (line[2:-2].split(" | ") for line in table.splitlines() if line.startswith("|"))
        cells = next(dict(zip(header, row, strict=True)) for row in rows if row[0].startswith(case))
        anchor = re.sub(r"[^\w -]", "", re.findall(r"^## (.*)", above, re.MULTILINE)[-1].lower())
        link = f"[{test}](../../benchmarks/README.md#{anchor.replace(' ', '-')})"
        versions = ", ".join(dict.fromkeys(re.findall(r"chainfront (\d\S+)", table)))
        return [link, result.format_map(cells), versions]

    def filled(block: re.Match) -> str:
        rows = [headline(*row) for row in HEADLINES[block[2]] if blocks[row[0]][3].strip()]
        return block[1] + _markdown(["Test", "Result", "Version"], rows) + block[3]

    return HEADLINE_BLOCK.sub(filled, text)


def with_tables(text: str, results: Path, groups: Mapping[str, Any], keep: bool) -> str:
    """With `keep`, a group that has no log keeps the table that it has."""

    def filled(block: re.Match) -> str:
        rows = pd.DataFrame(logged(results, block[2]))
        table = _table(rows, groups[block[2]]) if len(rows) else block[3] if keep else "Not measured.\n"
        return block[1] + table + block[4]

    return BLOCK.sub(filled, text)


def _table(rows: pd.DataFrame, group: Any) -> str:
    machines = "; ".join(rows.pop("machine").unique())
    if summary := getattr(group, "summary", None):
        overall = pd.DataFrame([{"case": f"all {len(rows)}", **summary(rows)}])
        rows = pd.concat([rows, overall]) if group.listed else overall
    header = [name.replace("_", " ").replace("points", "plans") for name in rows]
    cells = [[_cell(value) for value in row] for row in rows.to_numpy(dtype=object)]
    return _markdown(header, cells) + f"\n`{group.__name__}`, with {machines}.\n"


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, ["---"] * len(header), *rows))


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " and ".join(map(_cell, value))
    if isinstance(value, bool | str):
        return value if isinstance(value, str) else "yes" if value else "no"
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"

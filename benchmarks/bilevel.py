"""`bilevel`: `fuzzy_goal` at the paper's sizes, and `search` beyond them."""

from harness import Bench, Row

# Sites, periods and vehicles, and the paper's seconds.
PAPER = {
    "6x2x2": 109,
    "6x4x2": 3630,
    "6x6x2": 7219,
    "8x3x3": 3780,
    "8x6x3": 9324,
    "11x3x3": 9011,
    "11x6x3": 10811,
    "21x2x7": 9428,
}


def fuzzy_goal(bench: Bench) -> None:
    def solve(size: str) -> Row:
        results, cost = bench.run(
            "bilevel",
            bench.generated("bilevel", size, 1),
            "methods=fuzzy_goal",
            f"time_limit={bench.seconds or 120}",
        )
        point = results.summary["recommended"]
        return {
            "time_limit": bench.seconds or 120,
            "paper_s": PAPER[size],
            "status": point["status"],
            "gap": point["gap"],
            "complete": results.summary["complete"],
            **cost,
        }

    for size in PAPER:
        bench.measure(size, solve, size)


def search(bench: Bench) -> None:
    def solve() -> Row:
        results, cost = bench.run(
            "bilevel",
            bench.generated("bilevel", "51x6x5", 1),
            "methods=search",
            f"time_limit={bench.seconds or 45}",
        )
        regret = results.details["figures"].query("figure == 'regret'")["value"]
        return {
            "time_limit": bench.seconds or 45,
            "points": len(results.front),
            "largest_regret": regret.abs().max(),
            **cost,
        }

    bench.measure("50 customers, 6 periods", solve)


GROUPS = [fuzzy_goal, search]

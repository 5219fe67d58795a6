"""The answers to questions about the recommended plan, as sentences and panels."""

import math

import pandas as pd

from ..results.results import Results
from .measures import (
    goods,
    goods_unit,
    is_share,
    label,
    measured,
    money_of,
    objectives_money_first,
    sign,
    titled,
)
from .panels import Grid, Panel
from .views.view import listed_sites
from .words import counted, listing, percent, rounded

NO_ANSWER = {"infeasible": "no plan", "unknown": "not solved"}
FUTURES_LISTED = 60


def _answers(results: Results, name: str, scenario: str) -> pd.DataFrame | None:
    table = results.details.get(name)
    return (
        table[table["scenario"] == scenario]
        if table is not None and scenario in set(table["scenario"])
        else None
    )


def _signed(value: float) -> str:
    return "+" * (value > 0) + rounded(value).replace("-", "−")


def _advised(results: Results, scenario: str) -> int:
    """The questions are about this plan, whichever plan the reader has chosen, so every table names it."""
    return results.scenarios[scenario]["recommended"]["point"]


def _sole_sources(results: Results) -> set[str]:
    """The sites that nothing in the tables could stand in for: the only one of a kind, or the only maker of a product."""
    tables, listed = results.instance, listed_sites(results).query("status != 'closed'")
    sole = set(listed.drop_duplicates("kind", keep=False)["site"])
    if "production" in tables:
        makers = tables["production"][["site", "product"]].drop_duplicates()
        sole |= set(makers.drop_duplicates("product", keep=False)["site"])
    return sole


def answer_sentences(results: Results, scenario: str) -> list[str]:
    """A sentence or two for each question that `examine` answered."""
    return [
        *_value_of_stochastic_solution(results, scenario),
        *_worst_loss(results, scenario),
        *_closest_call(results, scenario),
    ]


def _worst_loss(results: Results, scenario: str) -> list[str]:
    if (stress := _answers(results, "stress", scenario)) is None or stress.dropna().empty:
        return []
    sole = stress["site"].isin(_sole_sources(results))
    if (stress := stress[~sole]).dropna().empty:
        return []
    money, worst = money_of(results, scenario), stress.dropna().iloc[0]
    aside = ", sole sources aside," * bool(sole.any())
    verb = "forgo" if money == "profit" else "add"
    effects = [f"leave {goods(results, worst['unserved'])} unserved"] * bool(worst["unserved"] > 0)
    effects += [f"{verb} {measured(results, money, worst['added_cost'])} of {money}"] * bool(
        worst["added_cost"] > 0
    )
    stuck = list(stress.loc[stress["status"] == "infeasible", "site"])
    return [
        *[f"Without {listing(stuck)}, no flows can meet the other constraints."] * bool(stuck),
        *[
            f"The worst{' other' * bool(stuck)} site to lose{aside} is {worst['site']}: that would {listing(effects)}."
        ]
        * bool(effects),
    ]


def stress_panels(results: Results, scenario: str) -> list[Panel]:
    if (stress := _answers(results, "stress", scenario)) is None:
        return []
    rows, sole = [], _sole_sources(results)
    for row in stress.itertuples():
        cost = "not counted" if row.unserved > 0 > row.added_cost else _signed(row.added_cost)
        rows.append(
            [
                row.site,
                row.kind + ", sole source" * (row.site in sole),
                NO_ANSWER.get(row.status, cost),
                rounded(row.unserved),
            ]
        )
    added = (
        "Profit forgone"
        if money_of(results, scenario) == "profit"
        else f"Added {titled(results, 'cost').replace('Cost', 'cost')}"
    )
    caption = (
        "The site sends nothing throughout, the other sites stay as planned, and the flows are the cheapest that remain. "
        "Demand that had to be met has no price, so a cost that falls by leaving it unserved is not counted."
    )
    header = ["Site", "Kind", added, f"Unserved ({goods_unit(results)})"]
    return [
        Grid(f"If plan {_advised(results, scenario)} loses a site", header, rows, caption, text_columns=2)
    ]


def _closest_call(results: Results, scenario: str) -> list[str]:
    """The site whose decision is cheapest to reverse."""
    if (forced := _answers(results, "forced", scenario)) is None or forced["net"].isna().all():
        return []
    closest, money = forced.loc[forced["net"].idxmin()], objectives_money_first(results, scenario)[0]
    other_way = f"{'without' if closest['open'] else 'with'} {closest['site']}"
    if closest["net"] <= 0:
        return [f"The closest call: a plan {other_way} is at least as good."]
    found = " found" * (closest["status"] != "optimal")
    return [
        f"The closest call: the best plan{found} {other_way} is worse by {measured(results, money, closest['net'])}, all told."
    ]


def safety_panels(results: Results, scenario: str, opened: pd.DataFrame) -> list[Panel]:
    """The table of how robust each site's decision is.

    `opened` has a row for each plan and each site that was a choice, with the columns kind, site, point and open.
    """
    points, forced = results.points(scenario)["point"], _answers(results, "forced", scenario)
    chosen = [each["recommended"]["point"] for each in results.scenarios.values() if "recommended" in each]
    if opened.empty or (len(points) == len(chosen) == 1 and forced is None):
        return []
    states = opened.pivot_table(index=["site", "kind"], columns="point", values="open").astype(float)
    table = pd.DataFrame({"now": states[results.scenarios[scenario]["recommended"]["point"]]})
    shares = {
        title: states[list(among)].mean(axis=1)
        for title, among in (("plans", points), ("scenarios", chosen))
        if len(among) > 1
    }
    table = table.assign(**shares)
    table["doubt"] = sum((abs(share - table["now"]) for share in shares.values()), 0.0)
    if forced is not None:
        table = table.join(forced.set_index(["site", "kind"]).drop(columns="open"))
    table = table.sort_values(
        ["net"] if forced is not None else ["doubt", "now"], ascending=forced is not None, kind="stable"
    )
    names = objectives_money_first(results, scenario) if forced is not None else []
    rows = []
    for (site, kind), row in table.iterrows():
        cells = [{0: "never", 1: "always"}.get(row[title]) or percent(row[title]) for title in shares]
        cells += [
            NO_ANSWER.get(row["status"])
            or (f"{_signed(100 * row[name])} points" if is_share(results, name) else _signed(row[name]))
            for name in (*names, *["net"] * (len(names) > 1))
        ]
        rows.append([site, kind, "open" if row["now"] else "closed", *cells])
    header = [f"Open in {title}" for title in shares] + [
        f"The opposite: {titled(results, name)}" for name in names
    ]
    caption = "The least settled come first. " + (
        "The opposite is the best plan with that site forced the other way, against the recommended one."
        + " All told is at the prices that the recommendation rests on." * (len(names) > 1)
        + " Some were not proved best." * bool((forced["status"] == "feasible").any())
        if forced is not None
        else ""
    )
    header += ["All told"] * (len(names) > 1)
    return [
        Grid(
            f"Which decisions of plan {_advised(results, scenario)} are safe",
            ["Site", "Kind", "Advice", *header],
            rows,
            caption,
            text_columns=3,
            wide=True,
        )
    ]


def _outcomes(results: Results, scenario: str, hedging: pd.DataFrame) -> pd.DataFrame:
    """For each sample of futures and each network: the expected and the worst cost or profit, and the size and
    chance of a shortage.
    """
    money = money_of(results, scenario)
    better, rows = sign(results, money), {}
    for keys, own in hedging.groupby(["sample", "network"], sort=False):
        chance, whole = own["probability"], own[money].notna().all()
        rows[keys] = {
            "expected": chance @ own[money] if whole else math.nan,
            "worst": better * (better * own[money]).max(skipna=False),
            "short": chance @ own["shortage"] if whole else math.nan,
            "chance": chance[
                (own["shortage"] > 1e-9 * own["demand"]) | (own["status"] == "infeasible")
            ].sum(),
            "count": len(own),
        }
    return pd.DataFrame(rows.values(), index=list(rows))


def _value_of_stochastic_solution(results: Results, scenario: str) -> list[str]:
    """The value of the stochastic solution in words, and how the network does on fresh draws."""
    if (hedging := _answers(results, "hedging", scenario)) is None:
        return []
    money, sentences = money_of(results, scenario), []
    outcomes = dict(_outcomes(results, scenario, hedging).iterrows())
    for sample in hedging["sample"].unique():
        ours, theirs = outcomes[sample, "recommended"], outcomes.get((sample, "mean"))
        if sample == "fresh" and pd.notna(ours["expected"]):
            sentences.append(
                f"On {counted(int(ours['count']), 'fresh draw')}, its mean {money} is {measured(results, money, ours['expected'])}, "
                f"and demand falls short in {percent(ours['chance'])} of them."
            )
        if sample == "fresh" or theirs is None:
            continue
        if theirs.equals(ours):
            sentences.append(
                "A network planned for the mean future does just as well, so hedging is worth nothing here."
            )
        elif theirs[["expected"]].isna().any() or ours[["expected"]].isna().any():
            sentences.append(
                "In some futures, a network planned for the mean could not be compared: see the table of futures."
            )
        else:
            saved = {k: sign(results, money) * (theirs[k] - ours[k]) for k in ("expected", "worst")}
            on_average, at_worst = (
                f"{'gains' if v >= 0 else 'gives up'} {measured(results, money, abs(v))}"
                for v in saved.values()
            )
            short = (
                f" The mean shortage is {goods(results, ours['short'])}, against {rounded(theirs['short'])}."
            )
            sentences.append(
                f"Against a network planned for the mean future, hedging {on_average} on average, and {at_worst} in the worst case."
                + short * (rounded(theirs["short"]) != rounded(ours["short"]))
            )
    return sentences


def future_panels(results: Results, scenario: str) -> list[Panel]:
    if (hedging := _answers(results, "hedging", scenario)) is None:
        return []
    money = money_of(results, scenario)
    networks = {"recommended": f"Plan {_advised(results, scenario)}", "mean": "Planned for the mean"}
    summary = [
        [
            networks[network],
            f"{row['count']:,.0f} {sample}",
            rounded(row["expected"], 4),
            rounded(row["worst"], 4),
            percent(row["chance"]),
        ]
        for (sample, network), row in _outcomes(results, scenario, hedging).iterrows()
    ]
    header = ["Network", "Futures", f"Mean {label(results, money)}", "Worst", "Chance of a shortage"]
    planned = hedging[hedging["sample"] == "planned"]
    by_network = {name: own.set_index("future") for name, own in planned.groupby("network", sort=False)}
    ours = by_network["recommended"].sort_values(money, ascending=sign(results, money) < 0, kind="stable")
    rows = []
    for future, chance in ours["probability"].head(FUTURES_LISTED).items():
        each = [own.loc[future] for own in by_network.values()]
        cells = [
            cell
            for row in each
            for cell in (NO_ANSWER.get(row["status"]) or rounded(row[money], 4), rounded(row["shortage"]))
        ]
        rows.append([str(future), percent(chance), *cells])
    columns = [title for name in by_network for title in (networks[name], f"Short ({goods_unit(results)})")]
    caption = "Each network has its best flows in each future. Demand that had to be met costs nothing when it is not."
    caption += f" These are the worst {FUTURES_LISTED} of {len(ours):,} futures." * (
        len(ours) > FUTURES_LISTED
    )
    return [
        Grid(
            "What planning for every future is worth",
            header,
            summary,
            "The gain over planning for the mean future is the value of the stochastic solution.",
            text_columns=2,
        ),
        Grid(
            f"{titled(results, money)} in each future, worst first",
            ["Future", "Chance", *columns],
            rows,
            caption,
        ),
    ]

"""A plain formulation of `design`, in loops and with one constant big-M, and small random networks for it.

It reads the tables as a user wrote them, and shares nothing with the product.
"""

# ruff: noqa: C408 (rows read better with keywords)
import itertools
import math
import random
from collections import defaultdict

import highspy
import pandas as pd

BIG = 3000
INF = math.inf


def random_network(seed):
    """Rows by table. Every table can occur, with circles of lanes, and minimums that force a surplus."""
    rng = random.Random(seed)

    def maybe(chance, low, high, otherwise=0):
        return rng.randint(low, high) if rng.random() < chance else otherwise

    periods, futures = [1, 2, 3][: rng.randint(1, 3)], ["calm", "storm"] * (rng.random() < 0.3)
    kinds = {"S": "supplier", "P1": "plant", "P2": "plant", "W1": "depot", "W2": "depot", "Ash": "depot"}
    customers, goods, depots = ["Ash", "C1", "C2"], ["a", "b"], ["W1", "W2", "Ash"]
    t = defaultdict(list)
    t["coordinates"] = [
        dict(site=s, x=rng.uniform(0, 99), y=rng.uniform(0, 99)) for s in {**kinds, "C1": 0, "C2": 0}
    ]
    t["futures"] = [dict(future=f, probability=p) for f, p in zip(futures, (0.75, 0.25), strict=False)]
    for site, kind in kinds.items():
        statuses = ["candidate", "existing", "open"] + ["closed"] * (site in ("P2", "W2"))
        t["sites"].append(
            dict(
                site=site, kind=kind, status=rng.choice(statuses), capacity=maybe(0.4, 40, 150, INF),
                min_throughput=maybe(0.2, 5, 30), storage=maybe(0.4, 15, 60, INF), fixed_cost=maybe(0.8, 1, 80),
                opening_cost=maybe(0.7, 1, 90), closing_cost=maybe(0.7, -40, 90), handling_cost=maybe(0.5, 1, 2),
                fixed_co2=maybe(0.5, 1, 30), co2_per_unit=maybe(0.5, 1, 2),
            )
        )  # fmt: skip
    for site, level in itertools.product(rng.sample(depots, rng.randint(0, 2)), "xyz"):
        t["levels"].append(
            dict(site=site, level=level, capacity=rng.choice([30, 30, 60, INF]), fixed_cost=maybe(0.8, 1, 40),
                 opening_cost=maybe(0.6, 1, 60), fixed_co2=maybe(0.5, 1, 9))
        )  # fmt: skip
    ways = [
        ("S", "ore", "buy"),
        ("S", "part", "buy"),
        ("P1", "part", "cast"),
        ("P1", "a", "fast"),
        ("P1", "b", "slow"),
    ]
    ways += [("P2", "a", "slow"), ("P2", "a", "fast"), ("P2", "b", "slow")]
    for (site, product, process), period in itertools.product(ways, periods):
        t["production"].append(
            dict(site=site, product=product, process=process, period=period, future="",
                 capacity=maybe(0.3, 40, 90, INF), unit_cost=maybe(0.9, 1, 6), co2_per_unit=maybe(0.7, 1, 4),
                 setup_cost=maybe(0.2, 1, 40), min_lot=maybe(0.15, 5, 40))
        )  # fmt: skip
    for product, process, used in [
        ("part", "cast", "ore"), ("a", "fast", "part"), ("a", "slow", "part"), ("a", "slow", "ore"), ("b", "slow", "ore")
    ]:  # fmt: skip
        t["recipes"].append(
            dict(product=product, process=process, input=used, quantity=rng.choice([0.5, 1, 2]))
        )
    for customer, product, period in itertools.product(customers, goods, periods):
        for future in ["", *futures[1:] * (rng.random() < 0.5)]:
            t["demand"].append(
                dict(customer=customer, product=product, period=period, future=future, quantity=maybe(0.85, 1, 12),
                     price=maybe(0.8, 5, 40), shortage_cost=maybe(0.5, 0, 50, INF))
            )  # fmt: skip
    rules = [("supplier", "plant", "road"), ("plant", "depot", "road"), ("depot", "customer", "road")]
    extra = [
        ("plant", "depot", "rail"),
        ("depot", "depot", "road"),
        ("plant", "customer", "rail"),
        ("depot", "plant", "rail"),
    ]
    for rule in rules + rng.sample(extra, rng.randint(0, 3)):
        t["lane_rules"].append(
            dict(origin_kind=rule[0], destination_kind=rule[1], mode=rule[2], unit_cost=maybe(0.6, 1, 3),
                 nearest=maybe(0.3, 2, 2, INF), max_distance=INF if rule in rules else maybe(0.5, 40, 90, INF))
        )  # fmt: skip
    given = [
        ("P1", "W1", "site"),
        ("W1", "C1", "customer"),
        ("P2", "Ash", "both"),
        ("W2", "W1", "site"),
        ("S", "P2", "site"),
    ]
    for origin, destination, to in rng.sample(given, 3):
        t["lanes"].append(
            dict(origin=origin, destination=destination, to=to, mode=rng.choice(["road", "rail"]),
                 unit_cost=maybe(0.5, 1, 2), distance=rng.randint(1, 60), capacity=maybe(0.5, 20, 40, INF),
                 fixed_cost=maybe(0.5, 1, 20), min_flow=maybe(0.4, 3, 20))
        )  # fmt: skip
    for mode in ("road", "rail"):
        t["modes"].append(
            dict(
                mode=mode,
                vehicle_capacity=rng.randint(10, 40),
                cost_per_km=rng.random(),
                co2_per_km=rng.random(),
            )
        )
    t["products"] = [dict(product="b", size=2), dict(product="ore", size=rng.choice([0, 0.5]))]
    t["resources"] = [
        dict(site="P1", resource="hours", period=p, capacity=rng.randint(20, 90)) for p in periods[:2]
    ]
    t["usage"] = [
        dict(resource="hours", process=p, per_unit=rng.choice([0.5, 1])) for p in ("fast", "slow", "cast")
    ]
    closed = {row["site"] for row in t["sites"] if row["status"] == "closed"}
    places = [*itertools.product(depots, goods), ("P1", "ore"), ("P1", "a"), ("P2", "part")]
    for site, product in rng.sample(places, rng.randint(0, 6)):
        t["stock"].append(
            dict(site=site, product=product, holding_cost=maybe(0.8, 1, 6),
                 initial=maybe(0.3, 1, 15) * (site not in closed), safety_stock=maybe(0.3, 1, 4))
        )  # fmt: skip
    limits = [
        dict(of="open", site="depot", max=2), dict(of="open", min=5), dict(of="destinations", site="depot", each="true", max=2),
        dict(of="production", site="plant", product="a", each="true", max=20), dict(of="production", product="part", min=25),
        dict(of="flow", site="plant", destination="depot", min=30), dict(of="flow", mode="road", destination="customer", max=30),
        dict(of="destinations", destination="customer", product="b", max=3), dict(of="flow", destination="Ash", max=25),
    ]  # fmt: skip
    blank = dict(site="", destination="", product="", mode="", each="false", min=0, max=INF)
    t["limits"] = [
        blank | row | {"limit": f"L{i}"} for i, row in enumerate(rng.sample(limits, rng.randint(0, 3)))
    ]
    for site in rng.sample(depots, 2) if futures else ():
        t["outages"].append(
            dict(future="storm", site=site, period=periods[-1], available=rng.choice([0, 0.5]))
        )
    options = dict(
        single_source=rng.random() < 0.3,
        discount_rate=rng.choice([0, 0.2]),
        service_distance=35,
        risk_level=0.6,
    )
    return t, options


def frames(rows):
    return {name: pd.DataFrame(table) for name, table in rows.items() if table}


def _lanes(t):
    """By origin, destination, mode and what it reaches."""
    at = {row["site"]: (row["x"], row["y"]) for row in t["coordinates"]}
    of_kind = defaultdict(set, customer={row["customer"] for row in t["demand"]})
    for site in t["sites"]:
        of_kind[site["kind"]].add(site["site"])
    lanes, closed = {}, {site["site"] for site in t["sites"] if site["status"] == "closed"}
    for rule in t["lane_rules"]:
        to = "customer" if rule["destination_kind"] == "customer" else "site"
        for end in sorted(of_kind[rule["destination_kind"]]):
            near = sorted(
                (math.dist(at[o], at[end]), o)
                for o in of_kind[rule["origin_kind"]]
                if o != end or to != "site"
            )
            for rank, (km, origin) in enumerate(pair for pair in near if pair[1] not in closed):
                if rank < rule["nearest"] and km <= rule["max_distance"]:
                    lanes[origin, end, rule["mode"], to] = dict(unit_cost=rule["unit_cost"], distance=km)
    for row in t["lanes"]:
        for to in ("site", "customer") if row["to"] == "both" else [row["to"]]:
            lanes[row["origin"], row["destination"], row["mode"], to] = row
    return lanes


def optimum(t, options, objective):
    """The best value of one objective, or None if there is no plan."""
    h = highspy.Highs()
    h.silent()
    h.setOptionValue("mip_rel_gap", 1e-8)
    h.setOptionValue("mip_feasibility_tolerance", 1e-9)
    h.setOptionValue("threads", 1)
    zero = h.addVariable(0, 0)

    def total(terms):
        return h.qsum([1 * zero, *terms])

    periods = sorted({row["period"] for row in t["demand"]})
    worth = {p: (1 + options["discount_rate"]) ** -n for n, p in enumerate(periods)}
    is_open, capacity, fixed_cost, fixed_co2 = {}, {}, [], []
    for site in t["sites"]:
        name, status = site["site"], site["status"]
        levels = [row for row in t["levels"] if row["site"] == name]
        before, was_at = zero + (status == "existing"), [zero] * len(levels)
        for p in periods:
            now = is_open[name, p] = h.addIntegral(int(status == "open"), int(status != "closed"))
            fixed_cost.append(worth[p] * site["fixed_cost"] * now)
            fixed_co2.append(site["fixed_co2"] * now)
            if status in ("candidate", "existing"):
                change = now - before if status == "candidate" else before - now
                h.addConstr(change >= 0)
                fixed_cost.append(
                    worth[p] * site["opening_cost" if status == "candidate" else "closing_cost"] * change
                )
            at = [h.addBinary() for _ in levels]
            capacity[name, p] = list(zip([row["capacity"] for row in levels], at, strict=True)) or [
                (site["capacity"], now)
            ]
            if levels:
                h.addConstr(total(at) == now)
            for level, here, earlier in zip(levels, at, was_at, strict=True):
                enters = h.addVariable()
                h.addConstr(enters >= here - earlier)
                fixed_cost.append(worth[p] * (level["fixed_cost"] * here + level["opening_cost"] * enters))
                fixed_co2.append(level["fixed_co2"] * here)
                for other, there in zip(levels, at, strict=True):
                    if other["capacity"] < level["capacity"]:
                        h.addConstr(earlier + there <= 1)
            before, was_at = now, at

    chances = {row["future"]: row["probability"] for row in t["futures"]} or {"": 1}
    values = {f: _operate(h, total, t, options, f, worth, is_open, capacity) for f in chances}
    for value in values.values():
        value["cost"] += total(fixed_cost)
        value["co2"] += total(fixed_co2)
        value["profit"] = value["revenue"] - value["cost"]
    if objective == "tail_cost":
        goal = 1 * (threshold := h.addVariable(-INF, INF))
        for future, chance in chances.items():
            h.addConstr((excess := h.addVariable()) >= values[future]["cost"] - threshold)
            goal = goal + chance / (1 - options["risk_level"]) * excess
    else:
        goal = total(chance * values[future][objective] for future, chance in chances.items())
    h.resetGlobalScheduler(True)
    (h.maximize if objective in ("profit", "coverage") else h.minimize)(goal)
    if h.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return h.getObjectiveValue()


def _operate(h, total, t, options, future, worth, is_open, capacity):
    sites, modes, lanes = {r["site"]: r for r in t["sites"]}, {r["mode"]: r for r in t["modes"]}, _lanes(t)
    size = {"a": 1, "part": 1} | {row["product"]: row["size"] for row in t["products"]}
    demand = {
        (r["customer"], r["product"], r["period"]): r
        for f in ("", future)
        for r in t["demand"]
        if r["future"] == f
    }
    whole = sum(row["quantity"] for row in demand.values())
    sums = defaultdict(list)
    opening = {(row["site"], row["product"]): row["initial"] for row in t["stock"]}

    def switched(amount, switch):
        h.addConstr(amount <= BIG * switch)
        return switch

    for p in worth:
        net, made, flow, held = defaultdict(list), {}, {}, {}
        for row in (row for row in t["production"] if row["period"] == p):
            x = made[row["site"], row["product"], row["process"]] = h.addVariable(0, row["capacity"])
            switched(x, is_open[row["site"], p])
            net[row["site"], row["product"]].append(1 * x)
            for recipe in t["recipes"]:
                if (recipe["product"], recipe["process"]) == (row["product"], row["process"]):
                    net[row["site"], recipe["input"]].append(-recipe["quantity"] * x)
            if row["setup_cost"] or row["min_lot"]:
                h.addConstr(x >= row["min_lot"] * (setup := switched(x, h.addBinary())))
                sums["cost"].append(worth[p] * row["setup_cost"] * setup)
            sums["cost"].append(worth[p] * row["unit_cost"] * x)
            sums["co2"].append(row["co2_per_unit"] * x)
        for row in (row for row in t["resources"] if row["period"] == p):
            uses = itertools.product(made.items(), t["usage"])
            taken = (u["per_unit"] * x for (k, x), u in uses if (k[0], k[2]) == (row["site"], u["process"]))
            h.addConstr(total(taken) <= row["capacity"])
        for ((origin, end, mode, to), lane), product in itertools.product(lanes.items(), size):
            if to == "customer" and (end, product, p) not in demand:
                continue
            x = flow[origin, end, mode, to, product] = h.addVariable()
            switched(x, is_open[origin, p])
            net[origin, product].append(-1 * x)
            if to == "site":
                switched(x, is_open[end, p])
                net[end, product].append(1 * x)
            else:
                sums["revenue"].append(worth[p] * demand[end, product, p]["price"] * x)
                sums["distance"].append(lane["distance"] / whole * x)
                sums["coverage"].append((lane["distance"] <= options["service_distance"]) / whole * x)
            km = lane["distance"] / modes[mode]["vehicle_capacity"]
            rate = lane["unit_cost"] + km * modes[mode]["cost_per_km"] + sites[origin]["handling_cost"]
            sums["cost"].append(worth[p] * rate * x)
            sums["co2"].append((km * modes[mode]["co2_per_km"] + sites[origin]["co2_per_unit"]) * x)
        for row in t["lanes"]:
            own = {k: x for k, x in flow.items() if lanes[k[:4]] is row}
            load, used = (
                total(size[k[4]] * x for k, x in own.items()),
                switched(total(own.values()), h.addBinary()),
            )
            h.addConstr(load <= min(BIG, row["capacity"]))
            h.addConstr(load >= row["min_flow"] * used)
            sums["cost"].append(worth[p] * row["fixed_cost"] * used)
        for row in t["stock"]:
            key = row["site"], row["product"]
            x = held[key] = h.addVariable()
            h.addConstr(x >= row["safety_stock"] * switched(x, is_open[row["site"], p]))
            net[key].append(opening[key] - x)
            sums["cost"].append(worth[p] * row["holding_cost"] * x)
        opening = held
        for terms in net.values():
            h.addConstr(total(terms) == 0)
        for (customer, product, _), row in (item for item in demand.items() if item[0][2] == p):
            short = h.addVariable(0, INF if row["shortage_cost"] < INF else 0)
            got = (x for k, x in flow.items() if (k[1], k[3], k[4]) == (customer, "customer", product))
            h.addConstr(total(got) + short == row["quantity"])
            sums["cost"].append(worth[p] * min(row["shortage_cost"], BIG) * short)
            longest = max(
                lane["distance"] for k, lane in lanes.items() if (k[1], k[3]) == (customer, "customer")
            )
            sums["distance"].append(longest / whole * short)
        for customer in sorted({key[0] for key in demand}) if options["single_source"] else ():
            shares = (
                total(x for k, x in flow.items() if (k[0], k[1], k[3]) == (s, customer, "customer"))
                for s in sites
            )
            h.addConstr(total([switched(share, h.addBinary()) for share in shares]) <= 1)
        for name, site in sites.items():
            sends = total(size[k[4]] * x for k, x in flow.items() if k[0] == name)
            outage = [
                r["available"]
                for r in t["outages"]
                if (r["future"], r["site"], r["period"]) == (future, name, p)
            ]
            if outage == [0]:
                h.addConstr(total(x for k, x in flow.items() if k[0] == name) <= 0)
            else:
                h.addConstr(
                    sends <= total(min(BIG, math.prod(outage) * most) * x for most, x in capacity[name, p])
                )
            h.addConstr(sends >= site["min_throughput"] * (not outage) * is_open[name, p])
            h.addConstr(
                total(size[k[1]] * x for k, x in held.items() if k[0] == name) <= min(BIG, site["storage"])
            )
        for limit in t["limits"]:
            counts = []
            for name in (s for s in sites if limit["site"] in ("", s, sites[s]["kind"])):
                if limit["each"] == "true" and sites[name]["status"] == "closed":
                    continue
                flows = {
                    k: x
                    for k, x in flow.items()
                    if k[0] == name and limit["mode"] in ("", k[2]) and limit["product"] in ("", k[4])
                    and limit["destination"] in ("", k[1], sites[k[1]]["kind"] if k[3] == "site" else "customer")
                }  # fmt: skip
                ends = sorted({k[1] for k in flows}) if limit["of"] == "destinations" else ()
                counted = {
                    "open": [is_open[name, p]],
                    "production": [
                        x for k, x in made.items() if k[0] == name and limit["product"] in ("", k[1])
                    ],
                    "flow": flows.values(),
                    "destinations": [
                        switched(total(x for k, x in flows.items() if k[1] == e), h.addBinary()) for e in ends
                    ],
                }
                counts.append(total(counted[limit["of"]]))
            for count in counts if limit["each"] == "true" else [total(counts)]:
                h.addConstr(limit["min"] <= count <= limit["max"])
    return {name: total(sums[name]) for name in ("cost", "co2", "revenue", "distance", "coverage")}

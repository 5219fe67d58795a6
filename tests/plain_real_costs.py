"""A plain formulation of `design`'s real costs, in loops and with one constant big-M, and small random networks for it.

It reads the tables as a user wrote them, and shares nothing with the product.
"""

# ruff: noqa: C408 (rows read better with keywords)
import itertools
import math
import random
from collections import defaultdict

import highspy

BIG, INF, DAYS = 2000, math.inf, 7


def random_tariff(rng, name, per="period"):
    applies, starts = rng.choice(["band", "all"]), [0, *sorted(rng.sample(range(3, 40), rng.randint(0, 2)))]
    return [
        dict(tariff=name, start=start, unit_cost=rng.choice([0, 1, 2, 3, 5]), cost_per_km=rng.choice([0, 0.02]),
             step_cost=rng.choice([0, 0, 9]), minimum=rng.choice([0, 0, 30]), applies=applies, per=per)
        for start in starts
    ]  # fmt: skip


def charge(bands, amount, km=0):
    """By the definition: the least that is asked for this amount, or for any larger one."""

    def asked(at, billed):
        rates = [band["unit_cost"] + km * band["cost_per_km"] for band in bands]
        ends = [band["start"] for band in bands[1 : at + 1]] + [billed]
        by_band = sum(
            rate * (end - band["start"]) for rate, band, end in zip(rates, bands, ends, strict=False)
        )
        units = rates[at] * billed if bands[0]["applies"] == "all" else by_band
        return max(bands[at]["minimum"], units + sum(band["step_cost"] for band in bands[: at + 1]))

    ends = [band["start"] for band in bands[1:]] + [INF]
    fitting = [at for at, end in enumerate(ends) if amount <= end]
    return min(asked(at, max(amount, bands[at]["start"])) for at in fitting) if amount else 0


def random_network(seed):
    """Two plants, two depots and two customers. Oil is pressed from seed with meal as a by-product, and can be bottled."""
    rng = random.Random(seed)

    def maybe(chance, low, high, otherwise=0):
        return rng.randint(low, high) if rng.random() < chance else otherwise

    def tariff(chance, per="period"):
        if rng.random() >= chance:
            return ""
        t["tariffs"] += random_tariff(rng, name := f"T{len(t['tariffs'])}", per)
        return name

    t, periods, cyclic = defaultdict(list), [1, 2, 3][: rng.randint(1, 3)], rng.random() < 0.4
    for site in ("P1", "P2", "D1", "D2"):
        t["sites"].append(
            dict(site=site, kind="plant" if "P" in site else "depot", status=rng.choice(["open", "candidate"]),
                 fixed_cost=maybe(0.8, 1, 40), tariff=tariff(0.2))
        )  # fmt: skip
    ways = [("seed", "buy"), ("oil", "press"), ("oil", "empty"), ("bottle", "fill"), ("meal", "buy")]
    for site, (product, process) in itertools.product(("P1", "P2"), ways):
        t["production"].append(
            dict(site=site, product=product, process=process, unit_cost=maybe(0.9, 1, 9 if product == "meal" else 3),
                 capacity=rng.randint(20, 70), co2_per_unit=maybe(0.7, -1, 4), tariff=tariff(0.12))
        )  # fmt: skip
    recipes = [
        ("oil", "press", "seed", 2),
        ("oil", "press", "meal", -1.5),
        ("bottle", "fill", "oil", 1),
        ("oil", "empty", "bottle", 1.25),
    ]
    t["recipes"] = [
        dict(zip(("product", "process", "input", "quantity"), row, strict=True)) for row in recipes
    ]
    t["products"] = [
        dict(product=p, size=rng.choice([0.5, 1, 2]), value=rng.randint(5, 50))
        for p in ("seed", "oil", "bottle", "meal")
    ]
    for customer, product, period in itertools.product(("C1", "C2"), ("oil", "bottle", "meal"), periods):
        t["demand"].append(
            dict(customer=customer, product=product, period=period, quantity=maybe(0.8, 1, 12), price=maybe(0.8, 5, 40),
                 shortage_cost=maybe(0.93, 15, 60, INF), max_days=maybe(0.2, 3, 12, INF), shipment_size=maybe(0.5, 1, 9, None))
        )  # fmt: skip
    for mode in ("road", "rail"):
        t["modes"].append(
            dict(mode=mode, vehicle_capacity=rng.randint(8, 30), cost_per_km=rng.random() / 4, co2_per_km=rng.random(),
                 speed=maybe(0.5, 8, 40, INF), trip_cost=maybe(0.5, 1, 9), whole_trips=rng.random() < 0.4, min_trips=maybe(0.3, 1, 2))
        )  # fmt: skip
    pairs = [
        *itertools.product(("P1", "P2"), ("D1", "D2")),
        *itertools.product(("P1", "D1", "D2"), ("C1", "C2")),
        ("D1", "P2"),
    ]
    for origin, destination in pairs + rng.sample(pairs, 2):
        taken = [
            row["mode"] for row in t["lanes"] if (row["origin"], row["destination"]) == (origin, destination)
        ]
        t["lanes"].append(
            dict(origin=origin, destination=destination, mode=rng.choice([m for m in ("road", "rail") if m not in taken]),
                 distance=rng.randint(5, 90), lead_time=maybe(0.3, 1, 9), unit_cost=maybe(0.5, 1, 2),
                 tariff=tariff(0.15) or tariff(0.2, "shipment"), shipment_size=rng.randint(2, 20))
        )  # fmt: skip
    for site, product in rng.sample(
        list(itertools.product(("P1", "D1", "D2"), ("oil", "bottle", "meal"))), rng.randint(0, 4)
    ):
        t["stock"].append(
            dict(site=site, product=product, holding_cost=maybe(0.8, 1, 3), safety_stock=maybe(0.3, 1, 4))
        )
    t["groups"] = [dict(group="east", member=m) for m in ("P2", "D2", "C2")] + [
        dict(group="food", member=m) for m in ("oil", "bottle")
    ]
    duties = [
        dict(origin="", destination="east", product="", rate=0.1),
        dict(origin="P1", destination="D2", product="food", rate=0.3),
    ]
    t["duties"] = duties[: rng.randint(0, 2)]
    if not cyclic and rng.random() < 0.5:
        order = rng.choice(t["demand"])
        t["in_transit"].append(
            dict(
                destination=order["customer"],
                product=order["product"],
                period=order["period"],
                quantity=order["quantity"] / 2,
            )
        )
        t["in_transit"].append(dict(destination="D1", product="oil", period=periods[0], quantity=2))
    blank = dict(site="", destination="", product="", period=None, min=0, max=INF, penalty=INF)
    limits = [
        dict(of="production", site="P2", product="food", min=30, penalty=2), dict(of="open", site="depot", max=1, penalty=12),
        dict(of="flow", site="plant", destination="east", max=9, period=periods[-1]),
        dict(of="flow", site="east", min=15, max=18, penalty=4, period=1),
    ]  # fmt: skip
    t["limits"] = [
        blank | row | {"limit": f"L{i}"} for i, row in enumerate(rng.sample(limits, rng.randint(0, 3)))
    ]
    measures = [
        dict(of="open", site="east", value=5),
        dict(of="production", product="food", value=0.5),
        dict(of="flow", destination="customer", value=-0.2),
    ]
    t["measures"] = [dict(measure="jobs", site="", destination="", product="") | row for row in measures]
    options = dict(period_days=DAYS, cyclic=cyclic, carrying_rate=rng.choice([0, 0.9]), single_source=rng.random() < 0.3,
                   discount_rate=rng.choice([0, 0.2]), service_days=4, maximise=["jobs"])  # fmt: skip
    t["lanes"][4]["lead_time"] = 1  # so that there are always days to count
    return t, options


def optimum(t, options, objective):
    """The best value, or None if there is no plan."""
    h = highspy.Highs()
    h.silent()
    h.setOptionValue("mip_rel_gap", 1e-9)
    h.setOptionValue("mip_feasibility_tolerance", 1e-9)
    sums = _constraints(h, t, options)
    total = {name: h.qsum([0 * h.addVariable(0, 0), *terms]) for name, terms in sums.items()}
    total["profit"] = total["revenue"] - total["cost"]
    (h.maximize if objective in ("profit", "coverage", "jobs") else h.minimize)(total[objective])
    return h.getObjectiveValue() if h.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def _constraints(h, t, options):
    periods = sorted({row["period"] for row in t["demand"]})
    worth = {p: (1 + options["discount_rate"]) ** (1 - p) for p in periods}
    sites, modes, goods = (
        {row[key]: row for row in t[name]}
        for name, key in (("sites", "site"), ("modes", "mode"), ("products", "product"))
    )
    demand = {(row["customer"], row["product"], row["period"]): row for row in t["demand"]}
    whole, zero = sum(row["quantity"] for row in t["demand"]), 0 * h.addVariable(0, 0)
    sums = {name: [] for name in ("cost", "revenue", "co2", "jobs", "coverage", "delivery_days")}
    net, spare, got, counts, sources = (defaultdict(list) for _ in range(5))

    def total(terms):
        return h.qsum([zero, *terms])

    def is_a(name, word):
        kind = sites[name]["kind"] if name in sites else "customer"
        return word in ("", name, kind) or dict(group=word, member=name) in t["groups"]

    def pay_tariff(name, amount, p, km=0):
        """One band is chosen, and the amount that is billed lies in it. It may be more than the true amount."""
        bands, choices = [row for row in t["tariffs"] if row["tariff"] == name], []
        for at, band in enumerate(bands):
            end = bands[at + 1]["start"] if at + 1 < len(bands) else BIG
            chosen, billed, paid = h.addBinary(), h.addVariable(), h.addVariable()
            h.addConstrs(
                billed >= band["start"] * chosen, billed <= end * chosen, paid >= band["minimum"] * chosen
            )
            rates = [each["unit_cost"] + km * each["cost_per_km"] for each in bands]
            below = (
                sum(rates[i] * (bands[i + 1]["start"] - bands[i]["start"]) for i in range(at))
                - rates[at] * band["start"]
            )
            steps = sum(each["step_cost"] for each in bands[: at + 1])
            h.addConstr(paid >= rates[at] * billed + (steps + below * (band["applies"] == "band")) * chosen)
            sums["cost"].append(worth[p] * paid)
            choices.append((chosen, billed))
        if bands:
            h.addConstrs(total(c for c, _ in choices) <= 1, total(b for _, b in choices) >= amount)

    is_open = {(s, p): h.addBinary() for s in sites for p in periods}
    for (site, p), x in is_open.items():
        h.addConstr(x >= (1 if sites[site]["status"] == "open" else is_open.get((site, p - 1), 0)))
        sums["cost"].append(worth[p] * sites[site]["fixed_cost"] * x)
        counts["open"].append((site, "", "", p, x))
    for row, p in itertools.product(t["production"], periods):
        x = h.addVariable(0, row["capacity"])
        h.addConstr(x <= BIG * is_open[row["site"], p])
        net[row["site"], row["product"], p].append(1 * x)
        for recipe in (
            r for r in t["recipes"] if (r["product"], r["process"]) == (row["product"], row["process"])
        ):
            net[row["site"], recipe["input"], p].append(-recipe["quantity"] * x)
            spare[row["site"], recipe["input"], p].append(max(0, -recipe["quantity"]) * x)
        sums["cost"].append(worth[p] * row["unit_cost"] * x)
        sums["co2"].append(row["co2_per_unit"] * x)
        pay_tariff(row["tariff"], x, p)
        counts["production"].append((row["site"], "", row["product"], p, x))
    days_of = [row["lead_time"] + row["distance"] / modes[row["mode"]]["speed"] for row in t["lanes"]]
    for (lane, days), p in itertools.product(zip(t["lanes"], days_of, strict=True), periods):
        origin, end, mode, km = lane["origin"], lane["destination"], modes[lane["mode"]], lane["distance"]
        arrives, flows = p + int(days // DAYS) * (len(periods) > 1), {}
        if arrives > periods[-1] and not options["cyclic"]:
            continue
        arrives, bands = (
            (arrives - 1) % len(periods) + 1,
            [row for row in t["tariffs"] if row["tariff"] == lane["tariff"]],
        )
        for product, good in goods.items():
            order = demand.get((end, product, arrives))
            if end not in sites and (order is None or days > order["max_days"]):
                continue
            x = flows[product] = h.addVariable()
            h.addConstr(x <= BIG * is_open[origin, p])
            net[origin, product, p].append(-1 * x)
            counts["flow"].append((origin, end, product, p, x))
            if order is None:
                h.addConstr(x <= BIG * is_open[end, arrives])
                net[end, product, arrives].append(1 * x)
            else:
                got[end, product, arrives].append(x)
                sources[end, arrives].append((origin, x))
                sums["revenue"].append(worth[arrives] * order["price"] * x)
                sums["delivery_days"].append(days / whole * x)
                sums["coverage"].append((days <= options["service_days"]) / whole * x)
            # The later of the two duties is the narrower.
            duty = [
                d["rate"]
                for d in t["duties"]
                if is_a(origin, d["origin"]) and is_a(end, d["destination"]) and is_a(product, d["product"])
            ]
            rate = lane["unit_cost"] + good["value"] * (
                [0, *duty][-1] + options["carrying_rate"] * days / 365
            )
            if bands and bands[0]["per"] == "shipment":
                size = (order or {}).get("shipment_size") or lane["shipment_size"]
                rate += charge(bands, size, km) / size * good["size"]
            sums["cost"].append(worth[p] * rate * x)
        trips, used = h.addIntegral() if mode["whole_trips"] else h.addVariable(), h.addBinary()
        load = total(flows.values())
        h.addConstrs(
            mode["vehicle_capacity"] * trips >= load, load <= BIG * used, trips >= mode["min_trips"] * used
        )
        sums["cost"].append(worth[p] * (mode["trip_cost"] + km * mode["cost_per_km"]) * trips)
        sums["co2"].append(km * mode["co2_per_km"] * trips)
        if bands and bands[0]["per"] == "period":
            pay_tariff(
                lane["tariff"], total(goods[product]["size"] * x for product, x in flows.items()), p, km
            )
    for site, p in is_open:
        sent = (
            goods[product]["size"] * x for o, _, product, when, x in counts["flow"] if (o, when) == (site, p)
        )
        pay_tariff(sites[site]["tariff"], total(sent), p)
    for row, p in itertools.product(t["stock"], periods):
        x, following = h.addVariable(), p % len(periods) + 1
        h.addConstrs(x >= row["safety_stock"] * is_open[row["site"], p], x <= BIG * is_open[row["site"], p])
        net[row["site"], row["product"], p].append(-1 * x)
        if following > p or options["cyclic"]:
            net[row["site"], row["product"], following].append(1 * x)
        sums["cost"].append(worth[p] * row["holding_cost"] * x)
    for row in t["in_transit"]:
        key, x = (
            (row["destination"], row["product"], row["period"]),
            h.addVariable(row["quantity"], row["quantity"]),
        )
        (net if key[0] in sites else got)[key].append(1 * x)
        sums["revenue"] += [worth[key[2]] * demand[key]["price"] * x] if key in demand else []
    for key, terms in net.items():
        h.addConstrs(total(terms) >= 0, total(terms) <= total(spare[key]))
    for key, row in demand.items():
        short = h.addVariable(0, INF if row["shortage_cost"] < INF else 0)
        h.addConstr(total(got[key]) + short == row["quantity"])
        sums["cost"].append(worth[key[2]] * min(row["shortage_cost"], BIG) * short)
        slowest = max(
            days for lane, days in zip(t["lanes"], days_of, strict=True) if lane["destination"] == key[0]
        )
        sums["delivery_days"].append(slowest / whole * short)
    for flows in sources.values() if options["single_source"] else ():
        chosen = {site: h.addBinary() for site in sites}
        h.addConstrs(total(chosen.values()) <= 1, *(x <= BIG * chosen[origin] for origin, x in flows))

    def counted(rule, p):
        return total(
            x for site, end, product, when, x in counts[rule["of"]]
            if when == p and is_a(site, rule["site"]) and is_a(end, rule["destination"]) and is_a(product, rule["product"])
        )  # fmt: skip

    for limit, p in itertools.product(t["limits"], periods):
        if limit["period"] in (None, p):
            by = h.addVariable(0, INF if limit["penalty"] < INF else 0)
            h.addConstrs(
                counted(limit, p) + by >= limit["min"], counted(limit, p) - by <= min(BIG, limit["max"])
            )
            sums["cost"].append(worth[p] * min(BIG, limit["penalty"]) * by)
    sums["jobs"] = [rule["value"] * counted(rule, p) for rule in t["measures"] for p in periods]
    return sums

"""Single sourcing: which open site serves each customer. This is a generalised assignment problem.

It is solved by simulated annealing, with a rising penalty on each overloaded site. All rows but the sites' capacities
are dualised. A linear program then sets the other flows.
"""

import numpy as np
from scipy import sparse

from ...solvers.jit import compiled
from ...solvers.program import Vector
from .structure import Structure, label_by_column

OPTIONS = 12
MOVES_PER_CUSTOMER, MAX_MOVES = 20_000, 30_000_000


class Assigner:
    def __init__(self, structure: Structure) -> None:
        self._structure, matrix, chosen = structure, structure.program.matrix, structure.choices
        on_choices, columns = matrix[:, chosen], np.arange(structure.program.size)
        one_of = np.flatnonzero(((on_choices > 0).sum(axis=1) > 0) & (structure.program.row_upper == 1))
        self._customer = label_by_column(on_choices[one_of], np.arange(len(one_of)))
        """For each assignment variable, its customer. A customer counts once in each period and future."""
        self._links = links = np.flatnonzero((on_choices < 0).sum(axis=1))
        self._choice = label_by_column(on_choices[links].T, np.arange(len(chosen)))
        """For each linking row, its assignment variable. A linking row covers one demand, by any mode."""
        lanes = (matrix[links] > 0).tocoo()
        kept = structure.is_lane[lanes.col]
        self._link, self._lane = lanes.row[kept], columns[lanes.col[kept]]
        self._capacities = matrix[np.setdiff1d(structure.linking_rows, links)]
        sizes = sparse.csr_array(self._capacities.maximum(0))
        self._site = label_by_column(sizes, np.arange(sizes.shape[0]))
        self._size = np.where(self._site >= 0, sizes.sum(axis=0), 0)

    def assigned(self, x: Vector, prices: Vector, barred: Vector, effort: float, seed: int) -> Vector | None:
        """The assignment variables, for the open sites and the amounts of `x`. None if no assignment was found that fits."""
        structure, choices = self._structure, len(self._structure.choices)
        amounts = np.bincount(structure.need[self._lane], x[self._lane], len(structure.split.row_lower))
        order = np.lexsort([prices[self._lane], self._link])
        usable = structure.usable(np.where(structure.is_site_column, x, structure.split.upper))
        usable[barred[x[barred] == 0]] = False
        order = order[usable[self._lane[order]]]
        order = order[np.diff(self._link[order], prepend=-1) > 0]
        lane, choice = self._lane[order], self._choice[self._link[order]]
        amount = amounts[structure.need[lane]]
        served, cost, load = (
            np.bincount(choice, amount * rate, choices) for rate in (1, prices[lane], self._size[lane])
        )
        sites = np.full(choices, -1)
        np.maximum.at(sites, choice, self._site[lane])
        most = np.zeros(self._customer.max() + 1)
        np.maximum.at(most, self._customer, served)
        able = np.flatnonzero((served > 0) & (served >= most[self._customer] * (1 - 1e-9)))
        able = able[np.lexsort([cost[able], self._customer[able]])]
        starts = np.flatnonzero(np.diff(self._customer[able], prepend=-1, append=-1))
        result = np.zeros(choices)
        if len(able):
            room = np.append(-(self._capacities @ (x * structure.is_site_column)) * (1 + 1e-12), np.inf)
            now = np.bincount(self._choice[self._link], x[self._lane], choices)[able]
            first = np.lexsort([-now, self._customer[able]])[starts[:-1]]
            regrets = np.diff(cost[able], append=0)[starts[:-1][np.diff(starts) > 1]]
            temperature = (regrets.mean() if regrets.any() else np.abs(cost).max()) or 1.0
            moves = int(effort * min(MOVES_PER_CUSTOMER * len(first), MAX_MOVES))
            taken = annealed(
                starts,
                sites[able] % len(room),
                cost[able] / temperature,
                load[able],
                room,
                first,
                moves,
                seed,
            )
            if taken[0] < 0:
                return None
            result[able[taken]] = 1
        return result


@compiled()
def annealed(
    starts: Vector,
    sites: Vector,
    cost: Vector,
    load: Vector,
    room: Vector,
    taken: Vector,
    moves: int,
    seed: int,
) -> Vector:
    """The option that each customer takes. A move reassigns one customer, and may eject another from its new site."""
    count, state = len(taken), np.uint64(2 * seed + 1) * np.uint64(0x9E3779B97F4A7C15)
    over, members = -room, np.zeros(len(room), np.int64)
    inside, place = np.empty((len(room), np.bincount(sites).max()), np.int32), np.empty(count, np.int64)
    for i in range(count):
        b = sites[taken[i]]
        over[b] += load[taken[i]]
        inside[b, members[b]], place[i] = i, members[b]
        members[b] += 1
    best, lowest, value, broken = np.full(count, -1), np.inf, 0.0, (over > 0).sum()
    penalty = np.full(len(room), 1 / max(load.mean(), 1e-300))
    rounds = 1000
    for done in range(rounds):
        temperature = 0.25 * 0.04 ** (done / rounds)
        for _ in range(moves // rounds + 1):
            if broken == 0 and value < lowest - 1e-9:
                best[:], lowest = taken, value
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            draws = np.int64(state >> np.uint64(16))
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            more = np.int64(state >> np.uint64(16))
            i = ((draws >> 24) * count) >> 24
            options = min(starts[i + 1] - starts[i], OPTIONS)
            old, new = taken[i], starts[i] + (((draws & 4095) * (draws >> 12 & 4095) * options) >> 24)
            a, b = sites[old], sites[new]
            if a == b:
                continue
            change, allowed = cost[new] - cost[old], temperature * 16
            j, c, was, then, on_a, on_b, on_c = -1, a, old, old, -load[old], load[new], 0.0
            if over[b] + on_b > 0 and members[b] and more & 7:
                j = inside[b, ((more >> 32) * members[b]) >> 16]
                was, options = taken[j], min(starts[j + 1] - starts[j], OPTIONS)
                then = starts[j] + (((more >> 4 & 63) * (more >> 10 & 63) * options) >> 12)
                if more & 8:
                    for option in range(starts[j], starts[j] + options):
                        then = option if sites[option] == a else then
                c = sites[then]
                if c == b:
                    continue
                change, on_b = change + cost[then] - cost[was], on_b - load[was]
                on_a, on_c = (on_a + load[then], 0.0) if c == a else (on_a, load[then])
            penalised_change = change
            for site, step in ((a, on_a), (b, on_b), (c, on_c)):
                penalised_change += penalty[site] * (max(over[site] + step, 0) - max(over[site], 0))
            if penalised_change > allowed or (
                penalised_change > 0
                and np.exp(-penalised_change / temperature) * 65536 < (more >> 16 & 65535) + 1
            ):
                continue
            value += change
            for site, step in ((a, on_a), (b, on_b), (c, on_c)):
                broken += int(over[site] + step > 0) - int(over[site] > 0)
                over[site] += step
            for who, option, here, there in ((np.int64(i), new, a, b), (np.int64(j), then, b, c)):
                if who >= 0:
                    members[here] -= 1
                    last = inside[here, members[here]]
                    inside[here, place[who]], place[last] = last, place[who]
                    inside[there, members[there]], place[who], taken[who] = who, members[there], option
                    members[there] += 1
        # Each penalty settles at a level where its site is seldom overloaded. Towards the end, penalties only rise.
        penalty *= np.where(over > 0, 1.1, 0.98 if done < 0.9 * rounds else 1.0)
    return best

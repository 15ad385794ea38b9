"""A good pairing in about linear time, made from the best pairing of a similar portfolio.

Only pairs that the formula allows are made, so the margin is never below that of the best.
"""

from collections.abc import Iterator
from heapq import heappop, heappush, nlargest
from typing import Final

from strikegate.clearing.margin.legs import MarginLeg
from strikegate.clearing.margin.strategy_based import CoverPlan, StockOptions
from strikegate.model.numbers import Scaled
from strikegate.state.long_work import Steps, runs

MOST_SEARCHES: Final = 8
"""How many times a leg may look through the whole of the other side for a partner."""
_LEGS_SEARCHED: Final = 2000
"""A larger group has fewer searches, so that together they pass about this many legs."""
_SWAPS_TRIED: Final = 4
_ROUNDS: Final = 3
_NEIGHBOURS: Final = 2
_PASSED_PER_WORK: Final = 16
_PLACED_PER_WORK: Final = 4

_Place = tuple[int, int, int, int]


def margin_bound(options: StockOptions, similar: StockOptions | None) -> Steps[Scaled]:
    """Return an upper bound on the margin. `similar`, if there is one, has been paired."""
    pairing = _QuickPairing(options, _nearest_plan(options, similar))
    a_pass = 1 + len(pairing.legs) // _PASSED_PER_WORK
    yield a_pass
    if similar is None:
        loose = pairing.unpaired()
    else:
        loose = yield from pairing.copy(similar)
    if len(loose) > MOST_SEARCHES:
        for _ in range(_ROUNDS):
            yield from pairing.pair_neighbours()
        # Lots of shares come last, and have no neighbours.
        loose = [node for node in loose if pairing.spare[node]]
    for _ in range(min(MOST_SEARCHES, 1 + _LEGS_SEARCHED // (1 + len(pairing.legs)))):
        if loose:
            yield a_pass
            loose += pairing.place(loose.pop())
    yield a_pass
    return options.unpaired_margin() - pairing.saved


def _nearest_plan(options: StockOptions, similar: StockOptions | None) -> CoverPlan:
    before = dict(similar.plan) if similar else {}
    shared = [sum(min(lots, before.get(size, 0)) for size, lots in plan) for plan in options.plans]
    return options.plans[shared.index(max(shared))]


def _places(wanted: list[MarginLeg], legs: list[MarginLeg], first: int) -> list[int]:
    """Where each is among `legs`, counting from `first`, or -1. Both are in order of symbol."""
    places, at = [], 0
    for leg in wanted:
        while at < len(legs) and legs[at].symbol != leg.symbol and legs[at].symbol < leg.symbol:
            at += 1
        if at < len(legs) and legs[at].symbol == leg.symbol:
            places.append(first + at)
            at += 1
        else:
            places.append(-1)
    return places


class _QuickPairing:
    """The nodes are the falling legs, then the rising legs, then the plan's lots of shares."""

    def __init__(self, options: StockOptions, plan: CoverPlan) -> None:
        self.options = options
        self.plan = plan
        self.rows = len(options.falling)
        self.legs = options.falling + options.rising
        self.spare = [abs(leg.quantity) for leg in options.falling] + options.capacities(plan)
        self.partners: list[dict[int, int]] = [{} for _ in self.spare]
        self.saved: Scaled = 0

    def unpaired(self) -> list[int]:
        return [node for node, spare in enumerate(self.spare) if spare]

    def copy(self, similar: StockOptions) -> Steps[list[int]]:
        """Make those of its pairs that still fit. Return the nodes with more left than it had."""
        now = self._nodes_of(similar)
        left = [abs(leg.quantity) for leg in similar.falling] + similar.capacities(similar.plan)
        yield len(now) // _PASSED_PER_WORK
        for run in runs(list(similar.pairs)):
            for pair in run:
                row, other, count = pair[0], len(similar.falling) + pair[1], similar.pairs[pair]
                left[row] -= count
                left[other] -= count
                if now[row] >= 0 and now[other] >= 0:
                    self._join(now[row], now[other], count)
            yield 1 + len(run) // 8
        before = [0] * len(self.spare)
        for was, node in enumerate(now):
            if node >= 0:
                before[node] = left[was]
        return [node for node, spare in enumerate(self.spare) if spare > before[node]]

    def _nodes_of(self, similar: StockOptions) -> list[int]:
        """The node here for each of its own, or -1. A leg that has changed sides is another."""
        options = self.options
        lots = {size: len(self.legs) + at for at, (size, _) in enumerate(self.plan)}
        return (
            _places(similar.falling, options.falling, 0)
            + _places(similar.rising, options.rising, self.rows)
            + [lots.get(size, -1) for size, _ in similar.plan]
        )

    def pair_neighbours(self) -> Iterator[int]:
        """Pair what is left with what lies near it, the greatest saving first.

        Heaps keep things in order, because a sort cannot pause.
        """
        spreads: list[_Place] = []
        calendars: list[_Place] = []
        straddles: list[_Place] = []
        for node, leg in enumerate(self.legs):
            if self.spare[node]:
                kind, expiry = int(leg.is_call), leg.expiry
                heappush(spreads, (kind, expiry, leg.strike, node))
                heappush(calendars, (kind, leg.strike, expiry, node))
                if leg.quantity < 0:
                    heappush(straddles, (0, expiry, self.options.per_share[leg.symbol], node))
            if node % _PLACED_PER_WORK == 0:
                yield 1
        found: list[tuple[Scaled, int, int]] = []
        for places in (spreads, calendars, straddles):
            falling: list[int] = []
            rising: list[int] = []
            while places:
                node = heappop(places)[3]
                own, opposite = (falling, rising) if node < self.rows else (rising, falling)
                own.append(node)
                for other in opposite[-_NEIGHBOURS:]:
                    self._offer(found, node, other)
                if len(places) % _PLACED_PER_WORK == 0:
                    yield 1
        for node in range(len(self.legs), len(self.spare)):
            for row in range(self.rows):
                self._offer(found, row, node)
                if row % _PLACED_PER_WORK == 0:
                    yield 1
        while found:
            _, node, other = heappop(found)
            self._join(-node, -other, self.spare[-node])
            if len(found) % _PLACED_PER_WORK == 0:
                yield 1

    def _offer(self, found: list[tuple[Scaled, int, int]], node: int, other: int) -> None:
        if (saving := self._saving(node, other)) > 0:
            heappush(found, (-saving, -node, -other))

    def place(self, node: int) -> list[int]:
        """Find the node a partner, even one that is taken. Return the nodes that may do better."""
        offers: list[tuple[Scaled, int, int]] = []
        first, end = self._opposite(node) if self.spare[node] else (0, 0)
        for other in range(first, end):
            saving = self._saving(node, other)
            if saving > 0 and self.spare[other]:
                offers.append((saving, other, -1))
            elif saving > 0:
                for holder in self.partners[other]:
                    if holder != node:
                        offers.append((saving - self._saving(holder, other), other, holder))
        best = 0, -1, -1, -1
        for gain, other, holder in nlargest(_SWAPS_TRIED, offers):
            regained, instead = self._best_free(holder) if holder >= 0 else (0, -1)
            if gain + regained > best[0]:
                best = gain + regained, other, holder, instead
        gain, other, holder, instead = best
        if not gain:
            return []
        count = self.spare[node]
        if holder >= 0:
            count = min(count, self.partners[other][holder])
            if instead >= 0:
                count = min(count, self.spare[instead])
            self._change(holder, other, -count, self._saving(holder, other))
            if instead >= 0:
                self._join(holder, instead, count)
        self._join(node, other, count)
        return [each for each in (holder, node) if each >= 0 and self.spare[each]]

    def _best_free(self, node: int) -> tuple[Scaled, int]:
        most, best = 0, -1
        first, end = self._opposite(node)
        for other in range(first, end):
            if self.spare[other] and (saving := self._saving(node, other)) > most:
                most, best = saving, other
        return most, best

    def _opposite(self, node: int) -> tuple[int, int]:
        """The first node of the other side, and the one after its last."""
        return (self.rows, len(self.spare)) if node < self.rows else (0, self.rows)

    def _saving(self, node: int, other: int) -> Scaled:
        return self.options.saving(min(node, other), max(node, other) - self.rows, self.plan)

    def _join(self, node: int, other: int, most: int) -> None:
        count = min(most, min(self.spare[node], self.spare[other]))  # Only pairs are compiled.
        if count and (saving := self._saving(node, other)) > 0:
            self._change(node, other, count, saving)

    def _change(self, node: int, other: int, count: int, saving: Scaled) -> None:
        self.saved += count * saving
        self._take(node, other, count)
        self._take(other, node, count)

    def _take(self, node: int, partner: int, count: int) -> None:
        self.spare[node] = self.spare[node] - count
        total = self.partners[node].pop(partner, 0) + count
        if total:
            self.partners[node][partner] = total

"""Margin on many legs of one stock, whose best pairing is too long for one step.

A reader that can wait seconds pairs them in slices. A request takes an upper bound from the last
exact pairing, and a job works out the next. Nothing here is journaled.
"""

from collections.abc import Iterator
from typing import Final

from strikegate.clearing.margin.legs import MarginLeg, MarginLine
from strikegate.clearing.margin.quick_pairing import margin_bound
from strikegate.clearing.margin.strategy_based import Rates, StockOptions
from strikegate.model.numbers import Scaled
from strikegate.state.long_work import LongWork, SlicedJob, Steps
from strikegate.state.parties import LiveAccount

MIN_LEGS_TO_KEEP: Final = 24
"""A smaller group is paired afresh each time."""
MOST_LEGS_AT_ONCE = 128  # not Final, so that a test can lower it in the compiled build too
"""A request waits for the pairing of a group of this size, or of smaller ones that cost as much."""
PAIRING_JOB: Final = "margin pairing"
_MOST_WANTED: Final = 3
"""The check on a closing order needs this many figures."""
_MOST_KEPT: Final = _MOST_WANTED + 1

_Key = tuple[str, str, str]


class LargeGroup:
    """An account's options on one stock at one moment. It holds nothing live."""

    def __init__(
        self,
        key: _Key,
        rates: Rates,
        legs: list[MarginLeg],
        shares: Scaled,
        spot: Scaled,
        gross: bool,
    ) -> None:
        self.key = key
        """The account, the currency and the stock."""
        self.stock = key[2]
        self.legs = legs
        self._inputs = rates, shares, spot, gross
        self._options: StockOptions | None = None
        self.margin: Scaled = -1
        """Negative until it is paired."""

    def options(self) -> StockOptions:
        if self._options is None:
            rates, shares, spot, gross = self._inputs
            self._options = StockOptions(rates, self.legs, shares, spot, gross)
        return self._options

    def is_same(self, other: "LargeGroup") -> bool:
        if self._inputs != other._inputs or len(self.legs) != len(other.legs):
            return False
        return all(leg.is_same(other.legs[place]) for place, leg in enumerate(self.legs))

    def changes_from(self, other: "LargeGroup") -> int:
        """How many legs only one of the two has as it is. Most match from one end or the other."""
        own, others = self.legs, other.legs
        shared, start, end = min(len(own), len(others)), 0, 0
        while start < shared and own[start].holds_the_same(others[start]):
            start += 1
        while end < shared - start and own[-1 - end].holds_the_same(others[-1 - end]):
            end += 1
        held = {leg.symbol: leg.quantity for leg in others[start : len(others) - end]}
        between = own[start : len(own) - end]
        same = sum([held.get(leg.symbol) == leg.quantity for leg in between])
        return len(between) + len(held) - 2 * same

    def work(self) -> int:
        """Of one quick pass through its legs."""
        return 1 + len(self.legs) // 32

    def cost(self) -> int:
        """A measure of the work of pairing it."""
        options = self.options()
        has_pairs = bool(options.plans[0] or (options.rising and not options.gross))
        return len(self.legs) ** 2 * len(options.plans) if has_pairs and options.falling else 0

    def pair(self) -> Iterator[int]:
        yield from self.options().pair()
        self.margin = self.options().unpaired_margin() - self.options().saved


class KeptPairings:
    """The last few exact pairings of each large group. They outlast a reload, as good guesses."""

    def __init__(self, long_work: LongWork) -> None:
        self.long_work = long_work
        self._kept: dict[_Key, list[LargeGroup]] = {}
        self._wanted: dict[_Key, list[LargeGroup]] = {}
        self._has_job = False

    def find(self, group: LargeGroup) -> LargeGroup | None:
        """Return a paired group with the same legs, shares and prices."""
        kept = self._kept.get(group.key, [])
        for place, each in enumerate(kept):
            if each.is_same(group):
                kept.insert(0, kept.pop(place))
                return each
        return None

    def pair(self, group: LargeGroup) -> Iterator[int]:
        yield from group.pair()
        self._kept[group.key] = [group, *self._kept.get(group.key, [])][:_MOST_KEPT]

    def bound(self, group: LargeGroup) -> Steps[Scaled]:
        """Return an upper bound, from the kept pairing whose quantities differ in fewest legs."""
        nearest: StockOptions | None = None
        fewest = 0
        for each in self._kept.get(group.key, []):
            changes = each.changes_from(group)
            if nearest is None or changes < fewest:
                nearest, fewest = each.options(), changes
            yield group.work()
        return (yield from margin_bound(group.options(), nearest))

    def pair_later(self, group: LargeGroup) -> None:
        """Have the job pair it. There is one job, so one table of savings is held at a time."""
        others = [each for each in self._wanted.get(group.key, []) if not each.is_same(group)]
        self._wanted[group.key] = [group, *others][:_MOST_WANTED]
        if not self._has_job:
            self._has_job = True
            self.long_work.add(SlicedJob(PAIRING_JOB, "", self._pair_wanted()))

    def forget_small(self, accounts: dict[str, LiveAccount]) -> None:
        for key in list(self._kept):
            account = accounts.get(key[0])
            if account is None or len(account.positions) < MIN_LEGS_TO_KEEP:
                del self._kept[key]

    def _pair_wanted(self) -> Iterator[int]:
        """Groups take turns, each with its latest version first."""
        while self._wanted:
            key = next(iter(self._wanted))
            versions = self._wanted.pop(key)
            if len(versions) > 1:
                self._wanted[key] = versions[1:]
            yield len(versions[0].legs)
            if self.find(versions[0]) is None:
                yield from self.pair(versions[0])
        self._has_job = False


class PendingMargin:
    """An account's margin at one moment, with its large groups still to be paired."""

    def __init__(self, pairings: KeptPairings, explain: bool) -> None:
        self.explain = explain
        self._pairings = pairings
        self._lines: list[MarginLine] = []
        self._large: list[LargeGroup] = []
        self._places: list[int] = []
        """Where each large group's lines go among the others."""

    def add(self, lines: list[MarginLine]) -> None:
        self._lines += lines

    def defer(self, group: LargeGroup) -> None:
        self._large.append(self._pairings.find(group) or group)
        self._places.append(len(self._lines))

    def only(self, stock: str) -> "PendingMargin":
        """Leave out the large groups on other stocks, for a difference in which they cancel."""
        self._large = [group for group in self._large if group.stock == stock]
        return self

    def steps(self) -> Iterator[int]:
        """Pair the large groups, and yield the work done wherever it may pause."""
        for group in self._large:
            if group.margin < 0:
                yield from self._pairings.pair(group)

    def total(self) -> Scaled:
        """Return the exact margin. It takes any steps that are left."""
        sum(self.steps())
        return sum(line.margin for line in self._lines) + sum(each.margin for each in self._large)

    def lines(self) -> list[MarginLine]:
        """Return the exact margin leg by leg. It takes any steps that are left."""
        return list(self.each_line())

    def each_line(self) -> Iterator[MarginLine]:
        """As `lines`, worked out as they are taken."""
        sum(self.steps())
        done = 0
        for place, group in zip(self._places, self._large, strict=True):
            yield from self._lines[done:place]
            yield from group.options().lines(group.stock, self.explain)
            done = place
        yield from self._lines[done:]

    def is_exact(self) -> bool:
        """Whether every large group has been paired."""
        return all(group.margin >= 0 for group in self._large)

    def quickly(self, pair_later: bool = True) -> Steps[Scaled]:
        """Return the margin in time about linear in the legs, or else an upper bound on it."""
        pairings, allowance = self._pairings, MOST_LEGS_AT_ONCE**2
        total = sum(line.margin for line in self._lines)
        for group in self._large:
            if group.margin < 0:
                cost = group.cost()
                yield 3 * group.work()
                if cost <= allowance or not pairings.long_work.per_slice:
                    allowance -= cost
                    yield from pairings.pair(group)
            if group.margin >= 0:
                total += group.margin
            else:
                bound = yield from pairings.bound(group)
                total += bound
                if pair_later:
                    pairings.pair_later(group)
        return total

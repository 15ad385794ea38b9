"""Appendix H3: the margin on stock options, paired for the lowest total."""

from collections.abc import Iterator, Sequence
from itertools import islice

from strikegate.clearing.margin.legs import MarginLeg, MarginLine, PendingShares
from strikegate.clearing.margin.pairing import LOOKS_PER_WORK, Transportation
from strikegate.model.clearing_rules import Formula
from strikegate.model.numbers import ONE, Scaled, from_decimal, show
from strikegate.model.reference import Series

MAX_COVER_PLANS = 64
"""Every way of dividing too few shares among calls of different sizes is tried, up to this many."""

_HUNDRED = 100 * ONE
_LOOKS_PER_SAVING = 4
# Lots of shares on offer as cover: the contract size that may use them (0 for any), and how many.
CoverPlan = tuple[tuple[Scaled, int], ...]


class Rates:
    """The formula's percentages as scaled integers, and its arithmetic for one contract."""

    def __init__(self, formula: Formula) -> None:
        self.basic = from_decimal(formula.basic_percent)
        self.minimum = from_decimal(formula.minimum_percent)
        self.delivery = from_decimal(formula.delivery_percent)
        self.receipt = from_decimal(formula.receipt_percent)
        self._spot: Scaled = 0
        self._shares: tuple[Scaled, Scaled] = 0, 0

    def uncovered(self, series: Series, price: Scaled, spot: Scaled) -> Scaled:
        """Return the margin per share on an uncovered call (H3.1) or put (H3.2)."""
        out = max(0, series.strike - spot if series.is_call else spot - series.strike)
        if spot != self._spot:  # The products pass a machine word, and every leg has the same.
            self._spot = spot
            self._shares = spot * self.basic // _HUNDRED, spot * self.minimum // _HUNDRED
        return price + max(self._shares[0] - out, self._shares[1])

    def pending(self, shares: Scaled, strike: Scaled, spot: Scaled) -> Scaled:
        """Return the margin on shares to deliver (negative; H3.4) or to receive (H3.5)."""
        rate = self.delivery if shares < 0 else self.receipt
        return max(0, (strike - spot * rate // _HUNDRED) * shares // ONE)


def pending_margin(
    rates: Rates, pending: Sequence[PendingShares], shares: Scaled, spot: Scaled, stock: str
) -> tuple[list[MarginLine], Scaled]:
    """The margin on unsettled exercises, and the shares that are left to cover calls.

    Shares in hand go first to the deliveries that are owed. A negative holding is a delivery
    that has been paid for already.
    """
    lines = []
    if shares < 0:
        explanation = f"{show(rates.delivery)}% x {show(spot)} x {show(-shares)} shares"
        margin = rates.pending(shares, 0, spot)
        lines.append(MarginLine("short shares", stock, shares, "", margin, explanation))
        shares = 0
    for symbol, moving, strike in sorted(pending, key=lambda due: (due.strike, due)):
        if moving < 0 and shares > 0:
            covered = min(shares, -moving)
            shares -= covered
            moving += covered
            lines.append(MarginLine("covered delivery", symbol, -covered, stock, 0, "H3.3"))
        if moving < 0:
            strategy = "pending delivery"
            explanation = f"H3.4: {show(rates.delivery)}% x {show(spot)} - {show(strike)}"
        else:
            strategy = "pending receipt"
            explanation = f"H3.5: {show(strike)} - {show(rates.receipt)}% x {show(spot)}"
        if moving:
            margin = rates.pending(moving, strike, spot)
            explanation += f" a share, or nil, on {show(abs(moving))} shares"
            lines.append(MarginLine(strategy, symbol, moving, "", margin, explanation))
    return lines, shares


def strategy_based_margin(
    rates: Rates,
    legs: Sequence[MarginLeg],
    shares: Scaled,
    spot: Scaled,
    stock: str,
    *,
    gross: bool = False,
    explain: bool = False,
) -> list[MarginLine]:
    """The margin on one account's options on one stock. Gross margin allows only cover."""
    portfolio = StockOptions(rates, legs, shares, spot, gross)
    for _ in portfolio.pair():
        pass
    return list(portfolio.lines(stock, explain))


class StockOptions:
    """Short calls and long puts gain as the stock falls, and every pairing joins one of them to
    something that gains as it rises: a long call, a short put or shares. So the legs form two
    sides, and the best pairing is a transportation problem.
    """

    def __init__(
        self, rates: Rates, legs: Sequence[MarginLeg], shares: Scaled, spot: Scaled, gross: bool
    ) -> None:
        self.rates, self.spot, self.gross = rates, spot, gross
        held = sorted((leg for leg in legs if leg.quantity), key=lambda leg: leg.symbol)
        self.falling = [leg for leg in held if leg.is_call == (leg.quantity < 0)]
        self.rising = [leg for leg in held if leg.is_call != (leg.quantity < 0)]
        self.per_share = {
            leg.symbol: rates.uncovered(leg.series, leg.price, spot) if leg.quantity < 0 else 0
            for leg in held
        }
        self.plans = _cover_plans(self, shares)
        self.plan: CoverPlan = ()
        self.pairs: dict[tuple[int, int], int] = {}
        """Contracts by row and column, once paired. Columns past the rising legs are the plan's."""
        self.saved: Scaled = 0
        """By those pairs."""

    def unpaired_margin(self) -> Scaled:
        return sum([self.alone(leg) * abs(leg.quantity) for leg in self.falling + self.rising])

    def alone(self, leg: MarginLeg) -> Scaled:
        return leg.on_a_contract(self.per_share[leg.symbol])

    def saving(self, row: int, column: int, plan: CoverPlan) -> Scaled:
        """What one contract of that falling leg saves with that rising leg, or lot of shares."""
        leg = self.falling[row]
        if column < len(self.rising):
            return 0 if self.gross else self._saving(leg, self.rising[column])
        size = plan[column - len(self.rising)][0]
        return self.alone(leg) if size in (0, leg.size) else 0

    def _saving(self, falling: MarginLeg, rising: MarginLeg) -> Scaled:
        """On one contract of each. Where sizes differ, only the shares in common are paired."""
        if falling.quantity < 0 and rising.quantity < 0:
            if falling.expiry != rising.expiry:
                return 0
            # H3.6: the leg with the smaller margin counts for its premium only.
            call, put = self.per_share[falling.symbol], self.per_share[rising.symbol]
            saving = max(
                call - falling.price if call <= put else 0, put - rising.price if put <= call else 0
            )
        elif falling.quantity < 0 or rising.quantity < 0:
            short, long = (falling, rising) if falling.quantity < 0 else (rising, falling)
            if long.expiry < short.expiry:  # H3.9
                return 0
            # H3.7 and H3.8. For calls and puts alike, the gap is rising strike - falling strike.
            saving = self.per_share[short.symbol] - max(0, rising.strike - falling.strike)
        else:
            return 0
        return (falling if falling.size < rising.size else rising).on_a_contract(saving)

    def pair(self) -> Iterator[int]:
        """Find the best plan and pairs, and yield the work done wherever it may pause."""
        width, most = len(self.rising), -1
        supplies = [abs(leg.quantity) for leg in self.falling]
        savings: list[dict[int, int]] = []
        for row in range(len(supplies)):
            savings.append({} if self.gross else self._savings_of(self.falling[row]))
            yield 1 + width * _LOOKS_PER_SAVING // LOOKS_PER_WORK
        for plan in self.plans:
            for column in range(width, width + len(plan)):
                for row in range(len(supplies)):
                    savings[row].pop(column, 0)
                    if saving := self.saving(row, column, plan):
                        savings[row][column] = saving
                yield 1 + len(supplies) * _LOOKS_PER_SAVING // LOOKS_PER_WORK
            problem = Transportation(supplies, self.capacities(plan), savings)
            yield from problem.steps()
            pairs = problem.pairs()
            saved = sum(savings[row][column] * count for (row, column), count in pairs.items())
            if saved > most:
                most, self.plan, self.pairs, self.saved = saved, plan, pairs, saved
        while savings:  # Even freeing them takes time with the square of the legs.
            yield len(savings.pop()) // LOOKS_PER_WORK

    def capacities(self, plan: CoverPlan) -> list[int]:
        return [abs(leg.quantity) for leg in self.rising] + [lots for _, lots in plan]

    def _savings_of(self, leg: MarginLeg) -> dict[int, int]:
        return {
            column: saving
            for column, other in enumerate(self.rising)
            if (saving := self._saving(leg, other)) > 0
        }

    def lines(self, stock: str, explain: bool) -> Iterator[MarginLine]:
        left = {leg.symbol: -leg.quantity for leg in self.falling + self.rising}
        for (row, column), count in sorted(self.pairs.items()):
            leg = self.falling[row]
            left[leg.symbol] -= count
            if column >= len(self.rising):
                explanation = f"H3.3: {show(leg.size * count)} shares held"
                yield (MarginLine("covered call", leg.symbol, -count * ONE, stock, 0, explanation))
                continue
            other = self.rising[column]
            left[other.symbol] -= count
            each = self.alone(leg) + self.alone(other) - self._saving(leg, other)
            if leg.quantity > 0:
                leg, other = other, leg
            strategy = _strategy(leg, other, each)
            explanation = self._explain_pair(leg, other, each) if explain else ""
            symbol, against = leg.symbol, other.symbol
            yield (MarginLine(strategy, symbol, -count * ONE, against, each * count, explanation))
        for leg in self.falling + self.rising:
            count = left[leg.symbol]
            if count > 0:
                explanation = self._explain_alone(leg) if explain else ""
                margin = self.alone(leg) * count
                yield (MarginLine("uncovered", leg.symbol, -count * ONE, "", margin, explanation))

    def _explain_alone(self, leg: MarginLeg) -> str:
        series, spot = leg.series, show(self.spot)
        out = max(0, series.strike - self.spot if series.is_call else self.spot - series.strike)
        return (
            f"H3.{1 if series.is_call else 2}: premium {show(leg.price)} + the greater of "
            f"{show(self.rates.basic)}% x {spot} - {show(out)} out of the money and "
            f"{show(self.rates.minimum)}% x {spot}, on {show(series.contract_size)} shares "
            f"= {show(self.alone(leg))} a contract"
        )

    def _explain_pair(self, short: MarginLeg, other: MarginLeg, each: Scaled) -> str:
        if other.quantity < 0:
            text = (
                f"H3.6: the greater of {show(self.alone(short))} and {show(self.alone(other))}, "
                "plus the other leg's premium"
            )
        else:
            gap = other.strike - short.strike
            gap = gap if short.is_call else -gap
            text = (
                f"H3.8: strikes {show(gap)} apart, in place of {show(self.alone(short))} uncovered"
                if gap > 0
                else "H3.7: the long leg is as far in the money or further, and lasts as long"
            )
        if short.size != other.size:
            text += "; shares that the other leg does not match are uncovered"
        return f"{text} = {show(each)} a pair"


def _strategy(short: MarginLeg, other: MarginLeg, each: Scaled) -> str:
    if other.quantity < 0:
        return "straddle" if short.strike == other.strike else "strangle"
    return "hedged spread" if each else "covered spread"


def _cover_plans(portfolio: StockOptions, shares: Scaled) -> list[CoverPlan]:
    """The ways to cut the shares into lots, each of which covers a whole contract (H3.3)."""
    wanted: dict[Scaled, int] = {}
    calls = [leg for leg in portfolio.falling if leg.quantity < 0]
    for leg in calls:
        size = leg.size
        wanted[size] = wanted.get(size, 0) - leg.quantity
    if not wanted or shares < min(wanted):
        return [()]
    plans = list(islice(_every_plan(sorted(wanted.items()), shares), MAX_COVER_PLANS + 1))
    if len(plans) <= MAX_COVER_PLANS:
        return plans
    # With many sizes this is a knapsack problem. Both plans below are valid, so the margin is
    # never too low: lots big enough for any call, or the dearest calls first.
    dearest: dict[Scaled, int] = {}
    left = shares
    for leg in sorted(calls, key=lambda leg: -portfolio.per_share[leg.symbol]):
        size = leg.size
        lots = min(-leg.quantity, left // size)
        dearest[size] = dearest.get(size, 0) + lots
        left -= lots * size
    return [((0, shares // max(wanted)),), tuple(dearest.items())]


def _every_plan(wanted: list[tuple[Scaled, int]], shares: Scaled) -> Iterator[CoverPlan]:
    (size, contracts), rest = wanted[0], wanted[1:]
    most = min(contracts, shares // size)
    if not rest:
        yield ((size, most),)
        return
    # Holding back more than the other sizes can use gains nothing.
    unwanted = shares - sum(other * count for other, count in rest)
    for lots in range(most, min(most, max(0, unwanted // size)) - 1, -1):
        for plan in _every_plan(rest, shares - lots * size):
            yield ((size, lots), *plan)

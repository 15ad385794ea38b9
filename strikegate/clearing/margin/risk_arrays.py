"""Risk arrays: what a contract is worth in 16 scenarios of price and volatility (Appendix H1)."""

from collections.abc import Sequence
from math import log, sqrt
from operator import itemgetter
from typing import NamedTuple

from strikegate.clearing.margin.legs import MarginLine
from strikegate.model.clearing_rules import Scenarios
from strikegate.model.numbers import ONE, Scaled, from_decimal, times
from strikegate.model.pricing import black76
from strikegate.model.reference import Series
from strikegate.model.span import CombinedCommodity, SpanLeg, SpanSpread
from strikegate.model.symbols import future_code
from strikegate.state.long_work import Steps, runs

# Thirds of the price range and the direction of volatility, in the customary order. The two
# extreme moves, up and then down, follow as scenarios 15 and 16.
_MOVES = tuple((thirds, way) for thirds in (0, 1, -1, 2, -2, 3, -3) for way in (1, -1))
CENT = ONE // 100


class RiskArray(NamedTuple):
    """What one long contract is worth now and in each scenario. A future is worth nil now."""

    value: Scaled
    values: tuple[Scaled, ...]
    short_minimum: Scaled
    kind: str
    """C, P, or F for a future."""
    period: str
    delta: Scaled
    """In the file's units. In any other array it is money: the gain on a rise of one range."""
    spot_charge: Scaled = 0
    """What the contract is charged in the spot month if it is in no spread."""
    unpaid_value: Scaled | None = None
    """What a futures-style option is worth, though like a future it has no `value` here."""

    def futures_style(self) -> "RiskArray":
        """Return the array for a position whose value is settled by variation."""
        changes = tuple(then - self.value for then in self.values)
        return self._replace(value=0, values=changes, unpaid_value=self.value)

    def alone(self, quantity: int, multiplier: Scaled = ONE) -> Scaled:
        """The margin on this position with nothing to offset it."""
        if quantity >= 0:
            risk = times(max(0, -min(self.values)) + self.spot_charge, multiplier)
            return (risk if self.kind == "F" else min(risk, self.unpaid_value or 0)) * quantity
        risk = max(
            max(*self.values, self.value) - self.value + self.spot_charge, self.short_minimum
        )
        return (self.value + times(risk, multiplier)) * -quantity


class ScanParameters:
    """The scenarios for one class, for the clearing house or for a client."""

    def __init__(
        self, scenarios: Scenarios, price_range: Scaled | None, client: bool, widens: bool = False
    ) -> None:
        """A client pays a multiple of the risk or, with `widens`, has H1's wider interval."""
        self.client_factor = from_decimal(scenarios.client_percent / 100) if client else ONE
        self.widening = self.client_factor if widens else ONE
        self.multiplier = ONE if widens else self.client_factor
        if price_range is None:
            price_range = from_decimal(scenarios.price_range_percent / 100)
        self.price_range = price_range * self.widening // ONE
        self.delivery_range = price_range * self.client_factor // ONE
        self.inter_month = from_decimal(scenarios.inter_month_percent / 100)
        self.short_minimum = from_decimal(scenarios.short_minimum_percent / 100)
        scan_range, swing = self.price_range / ONE, float(scenarios.volatility_range_percent) / 100
        extreme = scan_range * float(scenarios.extreme_ranges)
        weight = float(scenarios.extreme_weight_percent) / 100
        self.moves = [(scan_range * thirds / 3, 1 + swing * way, 1.0) for thirds, way in _MOVES]
        self.moves += [(extreme, 1.0, weight), (-extreme, 1.0, weight)]

    def computed(
        self, series: Series, price: Scaled, spot: Scaled, volatility: float, years: float
    ) -> RiskArray:
        """Compute an option's risk array with Black-76."""
        call, strike, forward = series.is_call, series.strike / ONE, spot / ONE
        now = black76(call, forward, strike, volatility, years)
        losses = [
            (now - black76(call, forward * (1 + move), strike, volatility * swing, years)) * weight
            for move, swing, weight in self.moves
        ]
        return self._option(series, price, spot, [_cents(x, series.contract_size) for x in losses])

    def loaded(
        self, series: Series, price: Scaled, spot: Scaled, losses: Sequence[int]
    ) -> RiskArray:
        """Build a risk array from a table's losses, which are at the clearing house's interval."""
        return self._option(series, price, spot, [loss * self.widening // ONE for loss in losses])

    def future(
        self, code: str, size: Scaled, price: Scaled, losses: Sequence[int] | None = None
    ) -> RiskArray:
        if losses is not None:
            gains = tuple(-loss * self.widening // ONE for loss in losses)
            delta = gain_over_a_range(gains)
        else:
            delta = times(times(price, size), self.price_range)
            gains = tuple(
                _cents(price / ONE * move * weight, size) for move, _, weight in self.moves
            )
        return RiskArray(0, gains, 0, "F", code[-2:], delta)

    def commodity(self, underlying: str) -> CombinedCommodity:
        """What stands in for a file's charges: one rate for a spread between any two months."""
        spread = SpanSpread(self.inter_month, (SpanLeg("A", ONE), SpanLeg("B", ONE)))
        return CombinedCommodity(underlying, spreads=(spread,))

    def most_charged(self, delta: Scaled) -> Scaled:
        """The most that this delta adds to the inter-month charge. Two legs share a spread."""
        return times(abs(delta), self.inter_month) // 2 + CENT

    def most_gained(self, strike: Scaled, spot: Scaled) -> Scaled:
        """Bound an option's gain per unit in any scenario, at any volatility and time left."""
        # Vega x volatility never exceeds 2 x phi(1) x the root of forward x strike.
        from_volatility = 0.485 * log(max(swing for _, swing, _ in self.moves))
        gain = self.widest_move() * spot + from_volatility * sqrt(spot * strike)
        return max(int(gain), spot * self.price_range * self.short_minimum // ONE // ONE) + 1

    def widest_move(self) -> float:
        return max(abs(move) * weight for move, _, weight in self.moves) * (1 + 1e-9)

    def _option(self, series: Series, price: Scaled, spot: Scaled, losses: list[int]) -> RiskArray:
        value = price * series.contract_size // ONE
        scan_range = spot * self.price_range // ONE * series.contract_size // ONE
        # An option cannot lose more than it is worth.
        values = tuple(max(0, value - loss) for loss in losses)
        return RiskArray(
            value,
            values,
            scan_range * self.short_minimum // ONE,
            "C" if series.is_call else "P",
            (series.future or future_code("", series.month))[-2:],
            -gain_over_a_range(losses),
        )


def gain_over_a_range(values: Sequence[Scaled]) -> Scaled:
    """The slope between the scenarios that are a third of the range up and down."""
    return (values[2] + values[3] - values[4] - values[5]) * 3 // 4


def _cents(per_unit: float, size: Scaled) -> Scaled:
    return round(per_unit * size / CENT) * CENT


class ScannedPosition(NamedTuple):
    symbol: str
    quantity: int
    risk_array: RiskArray
    working: int = 0
    """How far above `quantity` the position may end, as working orders fill or do not."""


def in_runs(positions: Sequence[ScannedPosition]) -> list[list[ScannedPosition]]:
    """In order of symbol."""
    return runs(sorted(positions, key=itemgetter(0)))


def gross_margin(
    exposures: Sequence[ScannedPosition], multiplier: Scaled = ONE
) -> Steps[list[MarginLine]]:
    """Margin an omnibus account: each position alone, with no credit for long options."""
    explanation = "the worst scenario for this position alone, or the short option minimum"
    lines: list[MarginLine] = []
    for run in in_runs(exposures):
        lines += [
            MarginLine("gross", symbol, quantity * ONE, "", margin, explanation)
            for symbol, lowest, risk_array, working in run
            for quantity in (min(0, lowest), max(0, lowest + working))
            if (margin := risk_array.alone(quantity, multiplier))
        ]
        yield len(run)
    return lines


def twin_of(scenario: int) -> int:
    """The scenario with the same price and the other volatility. An extreme move is its own."""
    return scenario ^ 1 if scenario < len(_MOVES) else scenario


def describe_scenario(scenario: int) -> str:
    if scenario >= len(_MOVES):
        return f"an extreme move {'up' if scenario == len(_MOVES) else 'down'}, weighted"
    thirds, way = _MOVES[scenario]
    move = f"{'up' if thirds > 0 else 'down'} {abs(thirds)}/3 of the range" if thirds else "flat"
    return f"the price {move} and volatility {'up' if way > 0 else 'down'}"

"""SPAN's net margin: the scan, the charges and credits, the minimum and the options' value.

With working orders each position is a range. A purchase can raise this margin, through the
inter-month charge or a client's multiplier, so the result covers every way in which they can fill.
"""

from collections.abc import Iterator, Sequence

from strikegate.clearing.margin.delta_spreads import UnspreadDeltas, month_charges
from strikegate.clearing.margin.legs import MarginLine
from strikegate.clearing.margin.risk_arrays import (
    ScannedPosition,
    describe_scenario,
    in_runs,
    twin_of,
)
from strikegate.model.numbers import ONE, Scaled, show
from strikegate.model.span import SCENARIO_COUNT, CombinedCommodity, SpanSpread
from strikegate.state.long_work import Steps

_MINIMUM = "short option minimum"


class CommodityScan:
    """An account's positions in one combined commodity. Take the steps of `add_up` first."""

    def __init__(
        self,
        commodity: CombinedCommodity,
        positions: Sequence[ScannedPosition],
        multiplier: Scaled = ONE,
    ) -> None:
        self.commodity, self.multiplier = commodity, multiplier
        self.credit: Scaled = 0
        self.is_all_long = True
        """Whether it is all long options."""
        self.unpaid_value: Scaled = 0
        """What has yet to be paid for them, if every working purchase fills."""
        self._runs = in_runs(positions)
        self._deltas: dict[str, tuple[Scaled, Scaled]] = {}
        self._has_working = False
        self._costs = [0] * (SCENARIO_COUNT + 1)
        """In each scenario, and then with no loss at all, in units of `ONE` squared."""
        self._value: Scaled = 0
        self._minimums = dict.fromkeys("CPF", 0)

    def add_up(self) -> Iterator[int]:
        multiplier = self.multiplier
        for run in self._runs:
            rows = [self._costs]
            for _, low, array, working in run:
                value, high = array.value, low + working
                units = [(value - x) * multiplier - value * ONE for x in (*array.values, value)]
                rows.append([unit * (high if unit > 0 else low) for unit in units])
                ends = low * array.delta, high * array.delta
                least, most = self._deltas.get(array.period, (0, 0))
                self._deltas[array.period] = least + min(ends), most + max(ends)
                self._value += low * value
                self._minimums[array.kind] += max(0, -low) * array.short_minimum
                self.unpaid_value += high * (array.unpaid_value or 0)
                self.is_all_long = self.is_all_long and low >= 0 and array.kind != "F"
                self._has_working = self._has_working or working != 0
            self._costs = [sum(column) for column in zip(*rows, strict=True)]
            yield 2 * len(run)

    def net_delta(self) -> tuple[Scaled, Scaled]:
        ranges = self._deltas.values()
        return sum(low for low, _ in ranges), sum(high for _, high in ranges)

    def price_risk(self) -> Scaled:
        """The scan risk without what volatility and time add; nil if working orders can move it."""
        if self._has_working:
            return 0
        losses = [(cost - self._costs[-1]) // self.multiplier for cost in self._costs[:-1]]
        worst = losses.index(max(losses))
        return max(0, losses[worst] + losses[twin_of(worst)] - losses[0] - losses[1]) // 2

    def lines(self) -> Steps[list[MarginLine]]:
        """The risk, times any multiplier, less the options' value. It is never negative."""
        if not self._runs:
            return []
        inter_month, spot = month_charges(self.commodity, self._deltas)
        charges = [
            ("inter-month charge", inter_month, "for delta that is spread between months"),
            ("spot-month charge", spot, "for delta in a month that is near delivery"),
            ("inter-commodity credit", -self.credit, "for delta spread against another commodity"),
        ]
        worst = self._costs.index(max(self._costs))
        scanned = self._costs[worst] + (inter_month + spot - self.credit) * self.multiplier
        minimum, kinds = self._minimum()
        if minimum > scanned:
            strategy, charges = _MINIMUM, []
            explanation = "the minimum for each short contract, less the position's value"
        elif worst == SCENARIO_COUNT:
            strategy, explanation = "no scan risk", "no scenario loses, so the cost of closing now"
        else:
            strategy = f"scenario {worst + 1}"
            explanation = f"the cost of closing with {describe_scenario(worst)}"
        lines, house = [], sum(amount for _, amount, _ in charges)
        for run in self._runs:
            for each in run:
                quantity, cost = (
                    _at_minimum(each, kinds) if minimum > scanned else self._part(each, worst)
                )
                lines.append(
                    MarginLine(strategy, each.symbol, quantity * ONE, "", cost, explanation)
                )
                house += cost
            yield len(run) // 2
        total = max(minimum, scanned) // ONE
        why = f"the clearing house's risk, before the options' value, x {show(self.multiplier)}"
        charges.append(("client multiplier", total - house, why))
        why = f"a surplus of {show(-total)} does not count against other margin"
        charges.append(("no credit", max(0, -total), why))
        code = self.commodity.code
        return lines + [
            MarginLine(name, code, 0, "", amount, why) for name, amount, why in charges if amount
        ]

    def _part(self, position: ScannedPosition, scenario: int) -> tuple[int, Scaled]:
        """Its worst quantity in the scenario, and the cost of closing it there."""
        _, quantity, array, working = position
        then = array.value if scenario == SCENARIO_COUNT else array.values[scenario]
        if (array.value - then) * self.multiplier > array.value * ONE:
            quantity += working
        return quantity, -quantity * then

    def _minimum(self) -> tuple[int, str]:
        """The short option minimum less the options' value, and the kinds that it counts."""
        sides = ("C", "P") if self.commodity.greater_side else ("CP",)
        risks = {kinds: sum(self._minimums[kind] for kind in kinds) for kinds in sides}
        kinds = max(risks, key=risks.__getitem__)
        return risks[kinds] * self.multiplier - self._value * ONE, kinds


def _at_minimum(position: ScannedPosition, kinds: str) -> tuple[int, Scaled]:
    _, quantity, array, _ = position
    risk = max(0, -quantity) * array.short_minimum if array.kind in kinds else 0
    return quantity, risk - quantity * array.value


def give_credits(scans: Sequence[CommodityScan], spreads: Sequence[SpanSpread]) -> None:
    """Set each scan's inter-commodity credit: price risk per delta x delta used x the rate."""
    if len(scans) < 2:
        return
    by_code = {each.commodity.code: each for each in scans}
    deltas = {code: each.net_delta() for code, each in by_code.items()}
    left = UnspreadDeltas(deltas)
    for spread in spreads:
        if count := left.form(spread)[0]:
            for leg in spread.legs:
                scan, used = by_code[leg.commodity], count * leg.ratio // ONE
                whole = abs(deltas[leg.commodity][0])
                scan.credit += scan.price_risk() * used * spread.rate // (whole * ONE)

"""The figures that the rules need of an account whose orders may yet fill, each in steps."""

from strikegate.clearing.margin.large_groups import PendingMargin
from strikegate.clearing.margin.leg_prices import LegPrices
from strikegate.clearing.margin.packages import netted_margin
from strikegate.clearing.margin.parameters import MarginParameters
from strikegate.clearing.margin.portfolio import Portfolio
from strikegate.clearing.state import ClearingState
from strikegate.model.numbers import Scaled
from strikegate.state.long_work import Steps, runs
from strikegate.state.package import Package
from strikegate.state.parties import LiveAccount
from strikegate.state.waits import Reach

Margin = tuple[Scaled, bool]
"""An amount, and whether it is exact. If not, it errs on the safe side."""


class WorstCase:
    """Gives one figure. `instead` overrides the reach of some of the account's series."""

    def __init__(
        self,
        parameters: MarginParameters,
        clearing_state: ClearingState,
        account: LiveAccount,
        currency: str,
    ) -> None:
        self._parameters, self._clearing_state = parameters, clearing_state
        self._account, self._currency = account, currency
        self._prices = LegPrices(parameters)
        self._is_exact = True

    def margin(self, instead: Reach, package: Package | None) -> Steps[Margin]:
        """Enough however the orders fill: less where working combinations' legs offset."""
        account, reach = self._account, (yield from self._reach(instead))
        margin = yield from self._quickly(reach)
        if margin and account.packages and not account.is_omnibus:
            terms = account, self._currency, reach, self._quickly, package
            netted = yield from netted_margin(self._prices, self._clearing_state, *terms)
            margin = min(margin, netted)
        return margin, self._is_exact

    def class_margin(self, code: str, instead: Reach) -> Steps[Margin]:
        """What one class adds, were it the only one. Shares and futures still give cover."""
        whole = yield from self._reach(instead)
        reach: Reach = {}
        for run in runs(list(whole)):
            for series in run:
                if series.option_class.standard_code == code:
                    reach[series] = whole[series]
            yield 1
        margin = yield from self._quickly(reach)
        without = yield from self._quickly({})
        return max(0, margin - without), self._is_exact

    def without_shares(self, shares_out: dict[str, Scaled]) -> Steps[Margin]:
        reach = yield from self._reach({})
        pending = yield from self._begin(reach, shares_out)
        margin = yield from pending.quickly()
        return margin, pending.is_exact()

    def fall_without(self, stock: str, shares: Scaled) -> Steps[Margin]:
        reach = yield from self._reach({})
        first = yield from self._begin(reach, None)
        second = yield from self._begin(reach, {stock: shares})
        return (yield from _fall(first.only(stock), second.only(stock)))

    def fall(self, stock: str, before: Reach, after: Reach) -> Steps[Margin]:
        """As series on one underlying change. It is sure only if the first figure is exact."""
        reach = yield from self._reach(before)
        first = yield from self._begin(reach, None)
        second = yield from self._begin(reach | after, None)
        return (yield from _fall(first.only(stock), second.only(stock)))

    def fall_once_bought(self, before: Reach, after: Reach) -> Steps[Margin]:
        """As `fall`, on any underlyings, once every working purchase in other series has filled."""
        reach = yield from self._reach({})
        for run in runs(list(self._account.positions.values())):
            for position in run:
                highest = position.quantity + position.open_buy_qty
                reach[position.series] = highest - position.open_sell_qty, highest
            yield 2
        first = yield from self._begin(reach | before, None)
        second = yield from self._begin(reach | after, None)
        return (yield from _fall(first, second))

    def _reach(self, instead: Reach) -> Steps[Reach]:
        waits = self._parameters.state.waits
        if waits.current is not None:
            prices = waits.current.shared.setdefault(self._account, self._prices)
            assert isinstance(prices, LegPrices)
            self._prices = prices
        reach = yield from waits.reach_of(self._account)
        reach.update(instead)
        return reach

    def _begin(self, reach: Reach, shares_out: dict[str, Scaled] | None) -> Steps[PendingMargin]:
        terms = self._parameters, self._clearing_state, self._account, self._currency
        return Portfolio(*terms, reach, shares_out, prices=self._prices).steps()

    def _quickly(self, reach: Reach) -> Steps[Scaled]:
        pending = yield from self._begin(reach, None)
        margin = yield from pending.quickly()
        self._is_exact = self._is_exact and pending.is_exact()
        return margin


def _fall(first: PendingMargin, second: PendingMargin) -> Steps[Margin]:
    """A bound on the first figure would overstate the fall."""
    before = yield from first.quickly()
    after = yield from second.quickly()
    return before - after, first.is_exact()

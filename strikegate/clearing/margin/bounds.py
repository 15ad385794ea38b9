"""Upper bounds on margin, which let the funds check pass most orders without pairing anything.

A bound holds while an underlying and its futures each stay in a range. When one leaves it, the
bounds are only marked out of date: each account's are worked out again at its next order.
"""

from typing import Final

from strikegate.clearing.margin.parameters import MarginParameters, has_wider_interval
from strikegate.clearing.margin.risk_arrays import CENT, gain_over_a_range
from strikegate.clearing.state import ClearingState
from strikegate.model.numbers import ONE, Scaled, times
from strikegate.model.reference import OptionClass
from strikegate.prices.forwards import Family, FamilyRange, Forwards
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import UNKNOWN, LiveClass, LiveSeries
from strikegate.state.long_work import Steps, runs
from strikegate.state.parties import LiveAccount

_BEYOND_ANY_CASH: Final = 10**60
_RUN_LENGTH: Final = 16
_WORK_PER_BOUND: Final = 3
_RANGE_DIVISOR: Final = 25
"""A price may move a 25th, either way, before the bounds that rest on it are out of date."""


class _SeriesBound:
    """What a series' bound assumes: those ranges, and a trusted price between these two."""

    def __init__(self, ranges: FamilyRange, low: Scaled, high: Scaled) -> None:
        self.ranges = ranges
        self.low = low
        self.high = high


class MarginBounds:
    """Keeps the bounds of series and accounts up to date. A reload needs a new one."""

    def __init__(
        self, parameters: MarginParameters, clearing_state: ClearingState, forwards: Forwards
    ) -> None:
        self.parameters = parameters
        self._state = parameters.state
        self._clearing_state = clearing_state
        self._forwards = forwards
        self.watched: dict[LiveSeries, _SeriesBound] = {}
        self._ranges: dict[str, FamilyRange] = {}
        self._bounds_set = 0

    def watch(self, series: LiveSeries) -> None:
        """Give the series a bound that holds now."""
        held = self.watched.get(series)
        if held is None or held.ranges is not self._ranges.get(series.option_class.spec.underlying):
            self._set(series)

    def refresh(self, account: LiveAccount) -> Steps[None]:
        """Renew its bounds, and have its orders stand a rise in fees that they have yet to reserve.

        A jump or a reload in one of its pauses leaves the account out of date again.
        """
        version = self._state.bounds_version
        for run in runs(list(account.positions.values()), _RUN_LENGTH):
            before = self._bounds_set
            for position in run:
                if position.attached:
                    self.watch(position.series)
                    position.recount()
                    if position.cover_rise_in_fees():
                        self._state.surcharged[position] = None
            yield 1 + _WORK_PER_BOUND * (self._bounds_set - before)
            if self.parameters.reference is not self._state.reference:
                return
        self._bound_the_rest(account)
        if account.name not in self._state.unadjusted:
            account.bounds_version = max(account.bounds_version, version)

    def series_repriced(self, series: LiveSeries, price: Scaled | None) -> None:
        held = self.watched.get(series)
        if held is not None and (price is None or not held.low <= price <= held.high):
            del self.watched[series]
            self._note_jump()

    def underlying_repriced(self, root: str) -> None:
        ranges = self._ranges.get(root)
        if ranges is not None and not ranges.hold():
            self.forwards_changed(root)

    def forwards_changed(self, root: str) -> None:
        if self._ranges.pop(root, None) is not None:
            self._note_jump()

    def _note_jump(self) -> None:
        self._state.bounds_version += 1
        self._state.price_jumps += 1

    def forget_delisted(self) -> None:
        listed = self._state.series
        self.watched = {s: held for s, held in self.watched.items() if listed.get(s.symbol) is s}

    def account_changed(self, account: LiveAccount) -> None:
        """Recalculate the bound on the account's futures, short shares and unsettled exercises.

        Call after any change to one of those, or to the shares that it holds.
        """
        if account.wait is not None:
            account.wait.forget()
        self._bound_the_rest(account)

    def _bound_the_rest(self, account: LiveAccount) -> None:
        parameters = self.parameters
        is_unknown = account.name in self._state.unadjusted
        for funds in account.balances.values():
            funds.other_margin_upper_bound = _BEYOND_ANY_CASH if is_unknown else 0
        for code, quantity in account.futures.items():
            if future := self._state.future(code):
                bound = self._future_bound(account, future, code) * abs(quantity)
                account.funds(future.currency).other_margin_upper_bound += bound
        for code, lots in self._clearing_state.lots.items():
            if account.name in lots and (future := self._state.future(code)):
                priced, cost = lots[account.name]
                bound = times(self._most_lost(code, priced, cost), future.spec.contract_size)
                account.funds(future.currency).other_margin_upper_bound += bound
        for code, shares in account.shares.items():
            if shares < 0 and (found := parameters.stock_class(code)):
                bound = self._delivery_bound(account, found, -shares)
                account.funds(found.currency).other_margin_upper_bound += bound
        for exercise, contracts in self._clearing_state.dues(account.name):
            spec, series = exercise.option_class, exercise.series
            amount = series.contract_size * abs(contracts)
            if spec.settlement != "physical":
                bound = sum(abs(flow.quantity * contracts) for flow in exercise.flows)
            else:
                bound = self._delivery_bound(account, parameters.state.classes[spec.code], amount)
                bound = max(bound, times(series.strike, amount) + ONE)
            self._add_due(account, spec, bound)
        for number, premium in self._clearing_state.set_offs.get(account.name, {}).items():
            self._add_due(
                account, self._clearing_state.exercises[number].option_class, abs(premium)
            )

    def _add_due(self, account: LiveAccount, spec: OptionClass, bound: Scaled) -> None:
        account.funds(spec.currency).other_margin_upper_bound += bound
        if spec.settlement_currency and self._state.classes[spec.code].converts_margin:
            account.funds(spec.settlement_currency).other_margin_upper_bound += _BEYOND_ANY_CASH

    def _ranges_of(self, family: Family) -> FamilyRange:
        ranges = self._ranges.get(family.root)
        if ranges is None:
            ranges = self._ranges[family.root] = FamilyRange(family, _RANGE_DIVISOR)
        return ranges

    def _highest_spot(self, code: str) -> Scaled:
        """Return the most that an underlying or a future can be within its range, or 0."""
        member = self._forwards.member(self.parameters.priced_as(code))
        self._ranges_of(member.family)
        return member.current() + _widest_move(member.current())

    def _set(self, series: LiveSeries) -> None:
        self._bounds_set += 1
        marks, root = self._state.marks, series.option_class.spec.underlying
        ranges = self._ranges_of(self._forwards.member(root, root).family)
        now = max(marks.forward(series), marks.underlying_price(root))
        spot, mark = now + _widest_move(now), marks.mark(series)
        headroom = marks.headroom(series, spot)
        parameters, size = self.parameters, series.contract_size
        rates = parameters.rates.get(series.option_class.market.name)
        is_scanned = rates is None or parameters.stock_arrays
        if mark is None or headroom is None or not marks.forward(series):
            self.watched[series] = _SeriesBound(ranges, 0, -1)
            series.margin_upper_bound = UNKNOWN
            series.long_margin_upper_bound = UNKNOWN if is_scanned else 0
            return
        high = mark * 5 // 4 + now // 100
        self.watched[series] = _SeriesBound(ranges, mark // 4 - now // 100, high)
        # No option gains more than its forward moves.
        highest_mark = high + headroom + (0 if self._state.marks_at_last_trade else spot - now)
        value = times(highest_mark, size)
        risk = (
            0
            if rates is None
            else times(spot * max(rates.basic, rates.minimum) // 100, size) // ONE
        )
        long_risk = 0
        if is_scanned:
            filed = parameters.span.option(series)
            for client in (False, True):
                scan = parameters.scan_parameters(series.option_class, client)
                if filed is not None:
                    value = max(value, filed.array.value)
                    risk = max(risk, times(filed.most_risk(False), scan.client_factor))
                    long_risk = max(long_risk, times(filed.most_risk(True), scan.client_factor))
                    continue
                gain = times(scan.most_gained(series.strike, spot), size)
                delta = times(times(spot, scan.price_range), size)
                if losses := parameters.loaded_array(series.symbol):
                    gain = max(gain, times(-min(losses), scan.widening))
                    delta = times(gain_over_a_range(losses), scan.widening)
                charge = scan.most_charged(delta)
                risk = max(risk, times(gain + charge, scan.multiplier))
                # A long option loses at most its value, which is itself taken off the margin.
                long_risk = max(long_risk, times(value + charge, scan.multiplier) - value, charge)
            long_risk += CENT
        series.margin_upper_bound = value + risk + CENT
        series.long_margin_upper_bound = long_risk

    def _future_bound(self, account: LiveAccount, future: LiveFuture, code: str) -> Scaled:
        parameters = self.parameters
        scan = parameters.future_scan(future, has_wider_interval(account))
        if filed := parameters.span.future(code, future.spec):
            risk = max(filed.most_risk(True), filed.most_risk(False))
            return times(risk, scan.client_factor) + CENT
        spot = self._highest_spot(code)
        if not spot:
            return _BEYOND_ANY_CASH
        array = scan.future(code, future.spec.contract_size, spot, parameters.loaded_array(code))
        risk = max(map(abs, array.values)) + scan.most_charged(array.delta)
        return times(risk, scan.multiplier) + CENT

    def _most_lost(self, code: str, contracts: int, cost: Scaled) -> Scaled:
        """What futures bought for `cost` can have lost, for each unit, while the ranges hold."""
        highest = self._highest_spot(code)
        price = self._state.marks.underlying_price(self.parameters.priced_as(code))
        worst = highest if contracts < 0 else price - _widest_move(price)
        return max(0, cost - contracts * worst) + 1

    def _delivery_bound(
        self, account: LiveAccount, option_class: LiveClass, amount: Scaled
    ) -> Scaled:
        code = option_class.spec.underlying
        spot, rates = self._highest_spot(code), self.parameters.rates.get(option_class.market.name)
        if not spot:
            return _BEYOND_ANY_CASH
        if rates is not None:
            return rates.pending(-amount, 0, spot) + ONE
        scan_range = self.parameters.scan_parameters(
            option_class, has_wider_interval(account)
        ).delivery_range
        return times(times(spot, ONE + scan_range), amount) + ONE


def doubtful_currencies(account: LiveAccount) -> list[str]:
    """List those in which the running bound on margin does not show the cash to be enough."""
    return [
        currency
        for currency, funds in account.balances.items()
        if funds.without_bound
        or funds.margin_upper_bound + funds.other_margin_upper_bound > funds.cash
    ]


def _widest_move(price: Scaled) -> Scaled:
    """How far a price can go and stay in its range, were it now at the other end."""
    return 2 * price // (_RANGE_DIVISOR - 1) + 1 if price else 0

"""Gives the order path its fees and margin, and has each fill posted."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from strikegate.clearing.fees import SideFees, side_fees
from strikegate.clearing.margin.bounds import MarginBounds, doubtful_currencies
from strikegate.clearing.margin.large_groups import (
    MIN_LEGS_TO_KEEP,
    PAIRING_JOB,
    KeptPairings,
)
from strikegate.clearing.margin.packages import package_reach
from strikegate.clearing.margin.parameters import MarginParameters
from strikegate.clearing.margin.portfolio import Portfolio, margined_currencies, reach_of
from strikegate.clearing.margin.worst_case import Margin, WorstCase
from strikegate.clearing.postings import ClassPostings, PositionPostings
from strikegate.clearing.state import ClearingState
from strikegate.model.events import Filled
from strikegate.model.numbers import ONE, Scaled, times
from strikegate.model.reasons import MissingPriceError
from strikegate.model.reference import Holding
from strikegate.prices.forwards import Forwards
from strikegate.state.instruments import LiveClass, LiveSeries
from strikegate.state.interfaces import ClearingHooks
from strikegate.state.long_work import LongWork, SlicedJob, Steps
from strikegate.state.orders import Order
from strikegate.state.package import Package
from strikegate.state.parties import LiveAccount, LiveParticipant
from strikegate.state.positions import Funds, Position
from strikegate.state.state import State
from strikegate.state.unpaid_premium import loss_at_once
from strikegate.state.waits import Reach


class Accounting(ClearingHooks):
    def __init__(self, state: State, forwards: Forwards, long_work: LongWork) -> None:
        self.state = state
        self.forwards = forwards
        self.clearing_state = ClearingState()
        self._pairings = KeptPairings(long_work)
        self._bounds = self._new_bounds()
        self._fees: dict[tuple[LiveClass, object], SideFees] = {}
        self._fees_are_of = state.reference
        self._postings: dict[LiveClass, ClassPostings] = {}
        self._postings_made = 0
        self._bounds_taken = 0

    def bounds(self) -> MarginBounds:
        """Return the margin bounds for the current reference data."""
        # A reload counts positions before `reloaded()` runs, so notice new reference data here.
        if self._bounds.parameters.reference is not self.state.reference:
            self._bounds = self._new_bounds()
        return self._bounds

    def _new_bounds(self) -> MarginBounds:
        parameters = MarginParameters(self.state, self.forwards, self._pairings)
        return MarginBounds(parameters, self.clearing_state, self.forwards)

    def parameters(self) -> MarginParameters:
        return self.bounds().parameters

    def forget_lookups(self) -> None:
        """Drop cached fees, postings and margin results. Call after a reload or an end of day."""
        self._fees, self._postings = {}, {}
        self.bounds().forget_delisted()
        self.parameters().forget_results()

    def containers(self) -> list[list[Any] | dict[Any, Any]]:
        """What `forget_lookups` drops, for a reload or the end of day to free in slices."""
        return [self._fees, self.bounds().watched]

    def portfolio(self, account: LiveAccount, currency: str) -> Portfolio:
        """Return the account's holdings in one currency for margining, without working orders."""
        return Portfolio(self.parameters(), self.clearing_state, account, currency)

    def currencies(self, account: LiveAccount) -> list[str]:
        """Return the currencies in which the account may owe margin."""
        return margined_currencies(self.parameters(), self.clearing_state, account)

    def pair_in_advance(self) -> None:
        """Queue the pairing of the large accounts whose first order would need it."""
        self._pairings.long_work.add(SlicedJob(PAIRING_JOB, "", self._ask_for_pairings()))

    def is_pairing(self) -> bool:
        return any(job.name == PAIRING_JOB for job in self._pairings.long_work.jobs)

    def _ask_for_pairings(self) -> Iterator[int]:
        for name in list(self.state.accounts):
            account = self.state.accounts.get(name)
            if account and account.funds_checked and len(account.positions) >= MIN_LEGS_TO_KEEP:
                yield from self.state.waits.wait_for(partial(self._ask_for_pairing, account))
            yield 1

    def _ask_for_pairing(self, account: LiveAccount) -> int:
        if account.bounds_version != self.state.bounds_version:
            self.refresh_bounds(account)
        for currency in doubtful_currencies(account):
            try:
                self.worst_margin(account, currency, {})
            except MissingPriceError:
                continue
        return 1

    def worst_case(self, account: LiveAccount, currency: str) -> WorstCase:
        return WorstCase(self.parameters(), self.clearing_state, account, currency)

    def figure(self, account: LiveAccount, key: object, steps: Steps[Margin]) -> Scaled:
        """Take a `WorstCase`'s steps, or have the request wait for them."""
        waits = self.state.waits
        amount, is_exact = waits.figure(account, key, steps)
        if not is_exact or waits.is_widened(account):
            self._bounds_taken += 1
        return amount

    def is_sure_to_fall(
        self, account: LiveAccount, key: object, steps: Steps[Margin], amount: Scaled
    ) -> bool:
        taken = self._bounds_taken
        return self.figure(account, key, steps) >= amount and self._bounds_taken == taken

    def worst_margin(
        self, account: LiveAccount, currency: str, instead: Reach, package: Package | None = None
    ) -> Scaled:
        """Return a margin that is enough however the working orders fill."""
        instead = self._unless_covered(account, instead)
        key = "margin", currency, tuple(instead.items()), package is None
        return self.figure(
            account, key, self.worst_case(account, currency).margin(instead, package)
        )

    def class_margin(
        self, account: LiveAccount, currency: str, code: str, instead: Reach
    ) -> Scaled:
        instead = self._unless_covered(account, instead)
        steps = self.worst_case(account, currency).class_margin(code, instead)
        return self.figure(account, ("class", currency, code, tuple(instead.items())), steps)

    def _unless_covered(self, account: LiveAccount, instead: Reach) -> Reach:
        """One figure serves every entry of a mass quote that its wait was widened for."""
        waits, wait = self.state.waits, self.state.waits.current
        is_covered = wait and waits.is_widened(account) and wait.covers(account, instead)
        return {} if is_covered else instead

    def fees(self, option_class: LiveClass, maker: LiveParticipant | None) -> tuple[Scaled, Scaled]:
        fees = self._side_fees(option_class, maker)
        return fees.fee + fees.levy, fees.cabinet_fee + fees.levy

    def margin(self, position: Position, worst_buy_qty: int, worst_sell_qty: int) -> Scaled:
        instead = {position.series: _reach(position, worst_buy_qty, worst_sell_qty)}
        return self.worst_margin(position.account, self.margin_funds(position).currency, instead)

    def package_margin(self, package: Package, filled: bool) -> Scaled:
        funds = self.margin_funds(package.legs[0].position)
        reach = package_reach(package, filled)
        return self.worst_margin(funds.account, funds.currency, reach, package)

    def margin_funds(self, position: Position) -> Funds:
        currency = self.clearing_state.margin_conversion(position.series.option_class)[0]
        return position.account.funds(currency)

    def funds_margin(self, funds: Funds) -> Scaled:
        return self.worst_margin(funds.account, funds.currency, {})

    def order_loss(self, position: Position, quantity: int, premium: Scaled) -> Scaled:
        series = position.series
        value = times(self.parameters().mark(series), series.contract_size)
        rate = self.clearing_state.margin_conversion(series.option_class)[1]
        return times(loss_at_once(quantity, premium, value), rate)

    def frees_margin(self, position: Position, before: int, after: int, amount: Scaled) -> bool:
        return self._falls(position, _closed(position, before), _closed(position, after), amount)

    def adds_no_margin(self, position: Position, worst_buy_qty: int, worst_sell_qty: int) -> bool:
        now, then = position.reach(), _reach(position, worst_buy_qty, worst_sell_qty)
        return self._falls(position, now, then, 0)

    def bounds_taken(self) -> int:
        return self._bounds_taken

    def _falls(
        self, position: Position, before: tuple[int, int], after: tuple[int, int], amount: Scaled
    ) -> bool:
        """Whether margin is sure to fall by `amount` as the position's reach changes."""
        account, series = position.account, position.series
        currency, stock = self.margin_funds(position).currency, series.option_class.spec.underlying
        steps = self.worst_case(account, currency).fall(stock, {series: before}, {series: after})
        return self.is_sure_to_fall(account, ("fall", series, before, after), steps, amount)

    def watch(self, series: LiveSeries) -> None:
        self.bounds().watch(series)

    def refresh_bounds(self, account: LiveAccount) -> None:
        self.state.waits.figure(account, "bounds", self.bounds().refresh(account), False)

    def series_repriced(self, series: LiveSeries, price: Scaled | None) -> None:
        self._bounds.series_repriced(series, price)

    def underlying_repriced(self, root: str) -> None:
        self.bounds().underlying_repriced(root)

    def forwards_changed(self, root: str) -> None:
        self.bounds().forwards_changed(root)

    def on_filled(self, order: Order, fill: Filled) -> None:
        position = order.position
        option_class, own = position.series.option_class, position.postings
        shared = self._postings.get(option_class)
        if shared is None or shared.day is not option_class.market.trading_day:
            self._postings_made += 1
            shared = ClassPostings(self.clearing_state, option_class, self._postings_made)
            self._postings[option_class] = shared
        if not (
            isinstance(own, PositionPostings)
            and own.class_number == shared.number
            and own.source is order.source
        ):
            fees = self._side_fees(option_class, position.account.maker())
            own = position.postings = shared.for_position(order, fees)
        shared.post(own, order, fill, self.state.now_ns)
        if self.clearing_state.unpaid_calls:
            funds = position.funds
            self.clearing_state.pay_call(position.account.name, funds.currency, funds.cash)

    def holding_added(self, holding: Holding) -> None:
        """Post cash as an opening balance, price what pays variation, and update the bound."""
        if holding.kind == "currency":
            self.clearing_state.ledger.post(
                None, "deposit", holding.account, holding.asset, holding.quantity
            )
        elif holding.kind == "future":
            price = self.parameters().spot(holding.asset)
            self.clearing_state.add_lot(
                holding.asset, holding.account, holding.quantity // ONE, price
            )
        elif holding.kind == "series":
            position = self.state.accounts[holding.account].positions[holding.asset]
            self._price_contracts(position, holding.quantity // ONE)
        if holding.kind in ("future", "share"):
            self.bounds().account_changed(self.state.accounts[holding.account])

    def _price_contracts(self, position: Position, quantity: int) -> None:
        """Take futures-style contracts that came without a trade as settled to their last close."""
        unpaid, series = position.unpaid, position.series
        if unpaid is None:
            return
        price = series.close or self.state.marks.mark(series)
        if price is None:
            unpaid.unpriced += quantity
        else:
            unpaid.premium += quantity * times(price, series.contract_size)
        position.recount()

    def _side_fees(self, option_class: LiveClass, maker: LiveParticipant | None) -> SideFees:
        if self._fees_are_of is not self.state.reference:  # As in `bounds`.
            self._fees_are_of = self.state.reference
            self._fees.clear()
        spec, appointment = option_class.spec, None
        if maker is not None:
            appointments = maker.appointments
            appointment = appointments.get(spec.code) or appointments.get(spec.standard_class or "")
        fees = self._fees.get((option_class, appointment))
        if fees is None:
            rules = option_class.market.rulebook.clearing
            fees = self._fees[option_class, appointment] = side_fees(rules, spec, appointment)
        return fees


def _reach(position: Position, worst_buy_qty: int, worst_sell_qty: int) -> tuple[int, int]:
    return position.quantity - worst_sell_qty, position.quantity + worst_buy_qty


def _closed(position: Position, quantity: int) -> tuple[int, int]:
    """Return the reach once `quantity` were bought to close, or sold if it is negative."""
    if position.unpaid is None:
        return _reach(position, quantity, position.worst_sell_qty() - quantity)
    sides = position.long_qty() + min(0, quantity), max(0, quantity) - position.short_qty()
    return reach_of([held for held in sides if held])

"""Clearing's part in the order path: fees, margin, and the books' side of each fill."""

from datetime import date

from strikegate.clearing.books import Books
from strikegate.clearing.ceilings import Ceilings
from strikegate.clearing.fees import SideFees, side_fees
from strikegate.clearing.ledger import FEE, LEVY, OTHER_SIDE, PREMIUM
from strikegate.clearing.margins import Portfolio, margined_currencies
from strikegate.clearing.parameters import Parameters
from strikegate.market.events import Filled
from strikegate.market.months import month_of
from strikegate.market.numbers import ONE, Scaled
from strikegate.market.reference import Holding
from strikegate.state.listings import LiveClass, LiveSeries, Underlying
from strikegate.state.orders import Order
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Position
from strikegate.state.seams import Clearer
from strikegate.state.state import State


class _Booking:
    """Where a position's fills go, looked up once for each day and session."""

    def __init__(self, books: Books, order: Order, fees: SideFees) -> None:
        series, account = order.position.series, order.position.account.name
        option_class, currency = series.option_class, series.option_class.currency
        self.origin = order.origin
        self.day: date = option_class.market.trading_day
        self.levy: Scaled = fees.levy
        self.rebate: Scaled = fees.rebate
        self.rebate_key = month_of(self.day), account, option_class.code, currency
        self.log = books.log(option_class.market.name, self.day)
        self.key = self.log.number(
            (
                order.origin.name,
                account,
                option_class.code,
                series.symbol,
                currency,
                fees.levy,
                fees.rebate,
            )
        )
        period = self.day.isoformat()
        self.own = books.ledger.row(period, account, currency)
        self.house = books.ledger.row(period, OTHER_SIDE["premium"], currency)
        self.exchange = books.ledger.row(period, OTHER_SIDE["fee"], currency)
        self.regulator = books.ledger.row(period, OTHER_SIDE["levy"], currency)


class BookKeeper(Clearer):
    def __init__(self, state: State) -> None:
        self.state = state
        self.books = Books()
        self._ceilings = Ceilings(Parameters(state), self.books)
        self._fees: dict[tuple[LiveClass, object], SideFees] = {}
        self._bookings: dict[Position, _Booking] = {}

    def ceilings(self) -> Ceilings:
        # A reload calls the hooks on its new objects before it says that it has happened.
        if self._ceilings.parameters.reference is not self.state.reference:
            self._ceilings = Ceilings(Parameters(self.state), self.books)
        return self._ceilings

    def parameters(self) -> Parameters:
        return self.ceilings().parameters

    def forget_lookups(self) -> None:
        """Call when the tables were reloaded or a day has ended."""
        self._fees.clear()
        self._bookings.clear()
        self.ceilings().forget_delisted()
        self.parameters().forget_results()

    def portfolio(self, account: LiveAccount, currency: str) -> Portfolio:
        """What the account holds, without its working orders."""
        return Portfolio(self.parameters(), self.books, account, currency)

    def currencies(self, account: LiveAccount) -> list[str]:
        return margined_currencies(self.parameters(), self.books, account)

    def worst_margin(
        self,
        account: LiveAccount,
        currency: str,
        instead: dict[LiveSeries, int],
        shares_out: dict[str, Scaled] | None = None,
    ) -> Scaled:
        """Buying an option never raises margin, so the worst case is that only the sales trade."""
        worst = {each.series: each.quantity - each.selling for each in account.positions.values()}
        return Portfolio(
            self.parameters(), self.books, account, currency, worst | instead, shares_out
        ).total()

    def fee(self, account: LiveAccount, series: LiveSeries, cabinet: bool) -> Scaled:
        fees = self._side_fees(account, series.option_class)
        return (fees.cabinet_fee if cabinet else fees.fee) + fees.levy

    def margin(self, position: Position, buying: int, selling: int) -> Scaled:
        instead = {position.series: position.quantity - selling}
        return self.worst_margin(position.account, position.funds.currency, instead)

    def margin_freed(self, position: Position, quantity: int) -> Scaled:
        selling = position.selling
        return self.margin(position, 0, selling) - self.margin(position, 0, selling - quantity)

    def watch(self, series: LiveSeries) -> None:
        self.ceilings().watch(series)

    def series_repriced(self, series: LiveSeries) -> None:
        self._ceilings.series_repriced(series)

    def underlying_repriced(self, underlying: Underlying) -> None:
        self.ceilings().underlying_repriced(underlying)

    def filled(self, order: Order, fill: Filled) -> None:
        position = order.position
        booking = self._bookings.get(position)
        if (
            booking is None
            or booking.origin is not order.origin
            or booking.day is not position.series.option_class.market.trading_day
        ):
            fees = self._side_fees(position.account, position.series.option_class)
            booking = self._bookings[position] = _Booking(self.books, order, fees)
        booking.log.add(booking.key, self.state.now_ns, order.first_cl_ord_id, order.is_buy, fill)
        own, fee = booking.own, fill.fee
        premium = -fill.premium if order.is_buy else fill.premium
        own[PREMIUM] += premium
        booking.house[PREMIUM] -= premium
        if booking.levy:
            levy = min(fee, booking.levy * fill.quantity)
            own[LEVY] -= levy
            booking.regulator[LEVY] += levy
            fee -= levy
        own[FEE] -= fee
        booking.exchange[FEE] += fee
        if booking.rebate and not fill.cabinet:
            rebates, key = self.books.rebates, booking.rebate_key
            rebates[key] = rebates.get(key, 0) + booking.rebate * fill.quantity

    def holding_added(self, holding: Holding) -> None:
        if holding.kind == "currency":
            self.books.ledger.post(
                None, "deposit", holding.account, holding.asset, holding.quantity
            )
        elif holding.kind == "future":
            price = self.parameters().spot(holding.asset)
            self.books.add_lot(holding.asset, holding.account, holding.quantity // ONE, price)
        if holding.kind in ("future", "share"):
            self.ceilings().account_changed(self.state.accounts[holding.account])

    def _side_fees(self, account: LiveAccount, option_class: LiveClass) -> SideFees:
        terms, appointment = option_class.terms, None
        if account.terms.type == "market-maker":
            appointments = account.participant.appointments
            appointment = appointments.get(terms.code) or appointments.get(
                terms.standard_class or ""
            )
        fees = self._fees.get((option_class, appointment))
        if fees is None:
            rules = option_class.market.rulebook.clearing
            fees = self._fees[option_class, appointment] = side_fees(rules, terms, appointment)
        return fees

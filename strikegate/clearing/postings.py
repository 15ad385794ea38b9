"""Posts each fill to the ledger and the trade log. Where it goes is looked up once a day."""

from datetime import date

from strikegate.clearing.fees import SideFees
from strikegate.clearing.ledger import FEE, LEVY, OTHER_SIDE, PREMIUM
from strikegate.clearing.state import ClearingState
from strikegate.model.events import Filled
from strikegate.model.months import month_of
from strikegate.model.numbers import Scaled
from strikegate.state.instruments import LiveClass
from strikegate.state.orders import Order


class ClassPostings:
    """What the fills of one class share on one day. No two have the same `number`."""

    def __init__(self, clearing_state: ClearingState, option_class: LiveClass, number: int) -> None:
        self.number = number
        self.day: date = option_class.market.trading_day
        self._clearing_state = clearing_state
        self._log = clearing_state.log(option_class.market.name, self.day)
        self._month = month_of(self.day)
        self._period = period = self.day.isoformat()
        ledger, currency = clearing_state.ledger, option_class.currency
        self._clearing_house = ledger.row(period, OTHER_SIDE["premium"], currency)
        self._exchange = ledger.row(period, OTHER_SIDE["fee"], currency)
        self._regulator = ledger.row(period, OTHER_SIDE["levy"], currency)

    def for_position(self, order: Order, fees: SideFees) -> "PositionPostings":
        series, account = order.position.series, order.position.account.name
        code, currency = series.option_class.code, series.option_class.currency
        key = order.source.name, account, code, series.symbol, currency, fees.levy, fees.rebate
        row = self._clearing_state.ledger.row(self._period, account, currency)
        return PositionPostings(self.number, order, fees, self._log.number(key), row)

    def post(self, postings: "PositionPostings", order: Order, fill: Filled, now_ns: int) -> None:
        """Log the fill, post its premium, fee and levy, and accrue any market-maker rebate."""
        position, closed = order.position, 0
        if position.is_omnibus:
            closed = fill.closed
            self._log.add_offset(position.account.name, position.series.symbol, fill.offset)
        self._log.add(postings.key, now_ns, order.first_cl_ord_id, order.is_buy, fill, closed)
        own, fee = postings.row, fill.fee
        premium = -fill.premium if order.is_buy else fill.premium
        own[PREMIUM] += premium
        self._clearing_house[PREMIUM] -= premium
        if postings.levy:
            levy = min(fee, postings.levy * fill.quantity)
            own[LEVY] -= levy
            self._regulator[LEVY] += levy
            fee -= levy
        own[FEE] -= fee
        self._exchange[FEE] += fee
        if postings.rebate and not fill.cabinet:
            rebates, option_class = self._clearing_state.rebates, position.series.option_class
            key = self._month, position.account.name, option_class.code, option_class.currency
            rebates[key] = rebates.get(key, 0) + postings.rebate * fill.quantity


class PositionPostings:
    """One session's fills in one position.

    The position keeps it, since a table of them all would stall trading as it grew. So it holds
    nothing large, and names its `ClassPostings` only by number.
    """

    def __init__(
        self, class_number: int, order: Order, fees: SideFees, key: int, row: list[Scaled]
    ) -> None:
        self.class_number = class_number
        self.source = order.source
        self.levy: Scaled = fees.levy
        self.rebate: Scaled = fees.rebate
        self.key = key
        self.row = row

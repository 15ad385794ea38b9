"""The root of all that the venue knows."""

from __future__ import annotations

from strikegate.market.events import Control
from strikegate.market.reference import OptionClass, Reference, Series
from strikegate.state.expiries import Expiries
from strikegate.state.history import History, PastOrder
from strikegate.state.listings import LiveClass, LiveSeries, Market, Underlying
from strikegate.state.orders import Order, Origin
from strikegate.state.parties import Holder, LiveAccount, LiveParticipant
from strikegate.state.positions import Position
from strikegate.state.seams import Clearer, Part


class State:
    def __init__(self) -> None:
        self.now_ns = 0
        """The market clock."""
        self.due_ns = 0
        self.event_number = 0
        self.last_order_id = 0
        self.last_trade_id = 0
        self.clearer = Clearer()
        self.parts: list[Part] = []
        self.forwards = False
        """Whether orders rest at an outside venue, so that the books here hold only our own."""

        self.reference = Reference()
        self.added_classes: dict[str, OptionClass] = {}
        self.added_series: dict[str, Series] = {}
        self.delisted: dict[str, Series] = {}
        """Those that the tables still have."""
        self.controls: dict[tuple[str, ...], Control] = {}
        self.origins: dict[str, Origin] = {}
        self.history = History()

        # Loading the tables builds the rest anew.
        self.markets: dict[str, Market] = {}
        self.classes: dict[str, LiveClass] = {}
        self.series: dict[str, LiveSeries] = {}
        self.underlyings: dict[str, Underlying] = {}
        self.participants: dict[str, LiveParticipant] = {}
        self.accounts: dict[str, LiveAccount] = {}
        self.holders: dict[str, Holder] = {}
        self.position_limits: dict[tuple[str, ...], int | None] = {}
        self.orders: dict[int, Order] = {}
        self.expiries = Expiries()
        self.stopped = False
        self.fast_market_until_ns = 0

    def wake_at(self, moment_ns: int) -> None:
        """Have `Part.advance` run no later than the first request or tick from that moment."""
        if moment_ns < self.due_ns:
            self.due_ns = moment_ns

    def origin(self, name: str) -> Origin:
        origin = self.origins.get(name)
        if origin is None:
            origin = self.origins[name] = Origin(name)
        return origin

    def underlying(self, code: str) -> Underlying:
        underlying = self.underlyings.get(code)
        if underlying is None:
            underlying = self.underlyings[code] = Underlying(code)
        return underlying

    def position(self, account: LiveAccount, series: LiveSeries) -> Position:
        """A new position joins its account only when it changes, so judging leaves no trace."""
        position = account.positions.get(series.symbol)
        if position is None:
            clearer = self.clearer
            clearer.watch(series)
            fee = clearer.fee(account, series, False)
            position = Position(account, series, fee, clearer.fee(account, series, True))
        return position

    def position_limit(self, account: LiveAccount, option_class: LiveClass) -> int | None:
        """The holder's own limit, else its participant's, else the class's."""
        if self.position_limits:
            group = option_class.limit_group
            for key in (
                ("holder", account.holder.name, group),
                ("participant", account.participant.name, group),
            ):
                if key in self.position_limits:
                    return self.position_limits[key]
        return option_class.position_limit

    def is_duplicate(self, origin: Origin, cl_ord_id: str) -> bool:
        return cl_ord_id in origin.orders or self.history.has(origin.name, cl_ord_id)

    def find_order(self, origin: Origin, cl_ord_id: str) -> Order | PastOrder | None:
        """By any ClOrdID that the session has used for it today."""
        order = origin.orders.get(cl_ord_id)
        if order is not None:
            return order
        first = self.history.first_id(origin.name, cl_ord_id)
        return origin.orders.get(first) or self.history.past_order(origin.name, first)

"""The one way in which state changes: record an event, apply it, tell the listeners."""

from collections.abc import Iterable

from strikegate.model.events import (
    ClockSet,
    CombinationFilled,
    Event,
    Filled,
    OrderAccepted,
    OrderAmended,
    OrderEnded,
    PricesSet,
    QuoteAccepted,
    Refused,
)
from strikegate.model.numbers import Scaled
from strikegate.model.reference import Prices
from strikegate.state.apply import orders
from strikegate.state.apply.prices import apply_tick
from strikegate.state.apply.table import core_appliers
from strikegate.state.combination_request import CombinationRequest
from strikegate.state.combinations import CombinationOrder, LegOrder
from strikegate.state.instruments import LiveSeries
from strikegate.state.interfaces import Component, EventListener
from strikegate.state.order_request import OrderRequest
from strikegate.state.orders import Order
from strikegate.state.positions import Position
from strikegate.state.state import State


class Recorder:
    def __init__(self, state: State) -> None:
        self.state = state
        self._events: list[Event] = []
        self._stamped_ns = -1
        # The latest run of ticks: its event, that event's number, and the prices for it.
        self._tick_event = PricesSet()
        self._tick_event_number = -1
        self._ticks: list[Prices] = []
        self._appliers = core_appliers(state)
        # Frequent events go only to the listeners that have a method for them.
        self._accepted_listeners: list[EventListener] = []
        self._amended_listeners: list[EventListener] = []
        self._quoted_listeners: list[EventListener] = []
        self._refused_listeners: list[EventListener] = []
        self._ended_listeners: list[EventListener] = []
        self._filled_listeners: list[EventListener] = []
        self._price_listeners: list[EventListener] = []
        self._listeners: list[EventListener] = []

    def add_component(self, component: Component) -> None:
        self.state.components.append(component)
        self._appliers.update(component.appliers())

    def add_listener(self, listener: EventListener) -> None:
        self._listeners.append(listener)
        for method, listeners in (
            ("on_accepted", self._accepted_listeners),
            ("on_amended", self._amended_listeners),
            ("on_quoted", self._quoted_listeners),
            ("on_refused", self._refused_listeners),
            ("on_ended", self._ended_listeners),
            ("on_filled", self._filled_listeners),
            ("on_prices", self._price_listeners),
        ):
            if getattr(type(listener), method) is not getattr(EventListener, method):
                listeners.append(listener)

    def event_types(self) -> list[type[Event]]:
        return list(self._appliers)

    def take_events(self) -> list[Event]:
        """Hand over the events recorded since the last call. The first is a `ClockSet`."""
        self._end_ticks()
        taken, self._events, self._stamped_ns = self._events, [], -1
        return taken

    def apply(self, event: Event) -> None:
        """Change the state and nothing else, as for a snapshot's events."""
        self._appliers[type(event)](event)

    def replay(self, recorded: Iterable[Event]) -> None:
        for event in recorded:
            self.state.event_number += 1
            self._appliers[type(event)](event)

    def record(self, event: Event) -> None:
        """Record, apply and announce any event that has no method of its own below."""
        self._note(event)
        self.apply(event)
        if isinstance(event, PricesSet):
            for listener in self._price_listeners:
                listener.on_prices(event)
        else:
            for listener in self._listeners:
                listener.on_event(event)

    def tick(self, series: LiveSeries, prices: Prices) -> None:
        """Record the feed's new price, bid or offer for a series. No listener is told.

        Each is applied at once, but those that follow one another at one time share a `PricesSet`.
        """
        state = self.state
        if self._tick_event_number != state.event_number or self._stamped_ns != state.now_ns:
            self._end_ticks()
            self._tick_event = PricesSet()
            self._note(self._tick_event)
            self._tick_event_number = state.event_number
        self._ticks.append(prices)
        apply_tick(state, series, prices)

    def accept(self, request: OrderRequest) -> Order:
        """Record `OrderAccepted`. The order is built from the request, which saves look-ups."""
        if isinstance(request, CombinationRequest):
            return self._accept_combination(request)
        state, side, position = self.state, request.sides[0], request.position
        order_id = state.last_order_id + 1
        order = Order(
            order_id,
            request.source,
            request.request_id,
            position,
            side.is_buy,
            side.quantity,
            side.price,
            request.time_in_force,
            request.expires_ns,
        )
        order.is_market = request.is_market
        order.reply_header = request.reply_header
        if request.instructions is not None:
            order.instruct(request.instructions)
        self._note(orders.acceptance(order))
        orders.open_order(state, order)
        for listener in self._accepted_listeners:
            listener.on_accepted(order)
        return order

    def amend(self, order: Order, event: OrderAmended) -> None:
        orig_cl_ord_id = order.cl_ord_id
        self._note(event)
        orders.apply_amended(self.state, event)
        for listener in self._amended_listeners:
            listener.on_amended(order, orig_cl_ord_id)

    def quote(self, event: QuoteAccepted) -> Position:
        self._note(event)
        position = orders.apply_quote(self.state, event)
        for listener in self._quoted_listeners:
            listener.on_quoted(position)
        return position

    def end(self, order: Order, status: str, cl_ord_id: str, cause: str) -> None:
        self._note(OrderEnded(order.order_id, status, cl_ord_id, cause))
        orders.end_order(self.state, order, status, cl_ord_id)
        for listener in self._ended_listeners:
            listener.on_ended(order, cl_ord_id, cause)

    def fill(
        self,
        order: Order,
        trade_id: int,
        price: Scaled,
        quantity: int,
        aggressor: bool,
        first_leg: int = 0,
        block: bool = False,
    ) -> None:
        """Record `Filled` for one side of a trade, with its premium and fee."""
        position = order.position
        cabinet = price <= position.series.option_class.cabinet_price
        premium = position.series.premium(price) * quantity if position.unpaid is None else 0
        fee = (position.fees.cabinet_fee if cabinet else position.fees.fee) * quantity
        event = Filled(order.order_id, trade_id, price, quantity, premium, fee, aggressor, cabinet)
        if first_leg or block:
            event.first_leg, event.block = first_leg, block
            if isinstance(order, LegOrder):
                event.leg, event.leg_is_buy = order.symbol(), order.is_buy
        if position.is_omnibus:
            change = quantity if order.is_buy else -quantity
            event.offset = position.offset_after(change, order.is_opening) - position.offset
            if order.is_closing or (position.offset and not order.is_opening):
                event.closed = min(quantity, position.closable(order.is_buy))
        self._note(event)
        orders.fill_order(self.state, order, event)
        for listener in self._filled_listeners:
            listener.on_filled(order, event)

    def fill_combination(self, order: CombinationOrder, event: CombinationFilled) -> None:
        """Call once `fill` has recorded every leg."""
        self._note(event)
        orders.apply_combination_filled(self.state, event)
        for listener in self._listeners:
            listener.on_combination_filled(order, event)

    def refuse(self, event: Refused) -> None:
        self._note(event)
        orders.apply_refused(self.state, event)
        for listener in self._refused_listeners:
            listener.on_refused(event)

    def _accept_combination(self, request: CombinationRequest) -> Order:
        """The first order in a strategy records `StrategyDefined` too."""
        state, side, strategy = self.state, request.sides[0], request.strategy
        assert strategy is not None
        if strategy.symbol not in state.strategies.by_symbol:
            self.record(strategy.definition())
        event = OrderAccepted(
            state.last_order_id + 1,
            request.source.name,
            request.request_id,
            request.account.name,
            strategy.symbol,
            side.is_buy,
            side.quantity,
            side.price,
            request.time_in_force,
            request.expires_ns,
            False,
            request.reply_header,
            request.instructions,
            request.terms(),
        )
        self._note(event)
        orders.apply_accepted(state, event)
        order = state.orders[event.order_id]
        for listener in self._accepted_listeners:
            listener.on_accepted(order)
        return order

    def _end_ticks(self) -> None:
        if self._ticks:
            self._tick_event.series = tuple(self._ticks)
            self._ticks.clear()

    def _note(self, event: Event) -> None:
        state = self.state
        if self._stamped_ns != state.now_ns:
            self._stamped_ns = state.now_ns
            self._events.append(ClockSet(state.now_ns))
            state.event_number += 1
        self._events.append(event)
        state.event_number += 1

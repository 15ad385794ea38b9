"""The one way in which state changes: record an event, apply it, tell the listeners."""

from collections.abc import Iterable
from functools import partial

from strikegate.market import events
from strikegate.market.events import (
    ClockSet,
    Event,
    Filled,
    OrderAmended,
    OrderEnded,
    QuoteAccepted,
    Refused,
)
from strikegate.market.numbers import Scaled
from strikegate.state import order_events
from strikegate.state.appliers import core_appliers
from strikegate.state.orders import Order
from strikegate.state.positions import Position
from strikegate.state.proposals import Proposal
from strikegate.state.reference_events import apply_reference
from strikegate.state.seams import Listener, Part
from strikegate.state.state import State


class Recorder:
    def __init__(self, state: State) -> None:
        self.state = state
        self._events: list[Event] = []
        self._stamped_ns = -1
        self._appliers = core_appliers(state)
        self._appliers[events.ReferenceLoaded] = partial(apply_reference, state, self.apply)
        # Order events go only to the listeners that have a method for them.
        self._on_accepted: list[Listener] = []
        self._on_ended: list[Listener] = []
        self._on_filled: list[Listener] = []
        self._listeners: list[Listener] = []

    def add_part(self, part: Part) -> None:
        self.state.parts.append(part)
        self._appliers.update(part.appliers())

    def add_listener(self, listener: Listener) -> None:
        self._listeners.append(listener)
        for method, listeners in (
            ("accepted", self._on_accepted),
            ("ended", self._on_ended),
            ("filled", self._on_filled),
        ):
            if getattr(type(listener), method) is not getattr(Listener, method):
                listeners.append(listener)

    def event_types(self) -> list[type[Event]]:
        return list(self._appliers)

    def take_events(self) -> list[Event]:
        """Those recorded since the last call. The first gives their time."""
        taken, self._events, self._stamped_ns = self._events, [], -1
        return taken

    def apply(self, event: Event) -> None:
        """Change the state and nothing else, as for a snapshot's facts."""
        self._appliers[type(event)](event)

    def replay(self, recorded: Iterable[Event]) -> None:
        for event in recorded:
            self.state.event_number += 1
            self._appliers[type(event)](event)

    def record(self, event: Event) -> None:
        """For any event that has no method of its own below."""
        self._note(event)
        self.apply(event)
        for listener in self._listeners:
            listener.happened(event)

    def accept(self, proposal: Proposal) -> Order:
        state, leg, position = self.state, proposal.legs[0], proposal.position
        order_id = state.last_order_id + 1
        order = Order(
            order_id,
            proposal.origin,
            proposal.request_id,
            position,
            leg.is_buy,
            leg.quantity,
            leg.price,
            proposal.time_in_force,
            proposal.expires_ns,
        )
        order.is_market = proposal.is_market
        order.route = proposal.route
        self._note(order_events.acceptance(order))
        order_events.open_order(state, order)
        for listener in self._on_accepted:
            listener.accepted(order)
        return order

    def amend(self, order: Order, event: OrderAmended) -> None:
        orig_cl_ord_id = order.cl_ord_id
        self._note(event)
        order_events.apply_amended(self.state, event)
        for listener in self._listeners:
            listener.amended(order, orig_cl_ord_id)

    def quote(self, event: QuoteAccepted) -> Position:
        self._note(event)
        position = order_events.apply_quote(self.state, event)
        for listener in self._listeners:
            listener.quoted(position)
        return position

    def end(self, order: Order, status: str, cl_ord_id: str, cause: str) -> None:
        self._note(OrderEnded(order.order_id, status, cl_ord_id, cause))
        order_events.end_order(self.state, order, status, cl_ord_id)
        for listener in self._on_ended:
            listener.ended(order, cl_ord_id, cause)

    def fill(
        self, order: Order, trade_id: int, price: Scaled, quantity: int, aggressor: bool
    ) -> None:
        position = order.position
        cabinet = price <= position.series.option_class.cabinet_price
        premium = position.series.premium(price) * quantity
        fee = (position.cabinet_fee if cabinet else position.fee) * quantity
        event = Filled(order.order_id, trade_id, price, quantity, premium, fee, aggressor, cabinet)
        self._note(event)
        order_events.fill_order(self.state, order, event)
        for listener in self._on_filled:
            listener.filled(order, event)

    def refuse(self, event: Refused) -> None:
        self._note(event)
        order_events.apply_refused(self.state, event)
        for listener in self._listeners:
            listener.refused(event)

    def _note(self, event: Event) -> None:
        state = self.state
        if self._stamped_ns != state.now_ns:
            self._stamped_ns = state.now_ns
            self._events.append(ClockSet(state.now_ns))
            state.event_number += 1
        self._events.append(event)
        state.event_number += 1

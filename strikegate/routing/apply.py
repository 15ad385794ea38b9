"""Applies the events of routed orders.

Every core has this component, with `[upstream]` or without, so that any journal can be read.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from strikegate.model.events import Event, OrderAmended
from strikegate.model.history import History
from strikegate.model.table_edits import TableEdits
from strikegate.routing import events
from strikegate.routing.routed_orders import RoutedOrder, RoutedOrders
from strikegate.state.apply import orders
from strikegate.state.combinations import CombinationOrder
from strikegate.state.interfaces import Appliers, Component
from strikegate.state.orders import Order
from strikegate.state.state import State


class RoutingComponent(Component):
    def __init__(self, state: State, routed_orders: RoutedOrders) -> None:
        self.state = state
        self.routed_orders = routed_orders

    def appliers(self) -> Appliers:
        return {
            events.RoutesOpened: self._open_routes,
            events.VenueNumbersReset: self._forget_numbers,
            events.QuoteOverlapped: self._overlap,
            events.OrderForwarded: self._forward,
            events.VenueRequestSent: self._request,
            events.QueuedRequestSent: self._dequeue,
            events.VenueAnswered: self._answer,
            events.CancelWanted: self._want_cancel,
            events.ExecutionNoted: self._note,
            events.ExecutionUndone: self._undo,
            events.OrderRestated: self._restate,
            events.OrderRevived: self._revive,
            events.RoutedOrderClosed: self._close,
            events.ArchiveAged: self._age,
            events.VenueAlert: self._alert,
            events.VenueAlertsCleared: self._clear_alerts,
            events.SuspenseEntry: self._suspend,
            events.RoutedOrderKept: self._keep,
            events.ArchiveKept: self.routed_orders.archive.restore,
            events.UpstreamKept: self._restore,
        }

    def snapshot_events(self) -> Iterable[Event | History[Event]]:
        routed_orders = self.routed_orders
        if routed_orders.epoch_ms:
            yield events.RoutesOpened(routed_orders.routes, routed_orders.epoch_ms)
            for routed in routed_orders.open.values():
                yield routed.kept()
            yield from routed_orders.archive.snapshot_events()
            yield from routed_orders.suspense.entries.values()
            yield events.UpstreamKept(
                routed_orders.aged_ns,
                routed_orders.alert_count,
                tuple(routed_orders.alerts),
                routed_orders.suspense.last_number,
            )

    def reloaded(self, edits: TableEdits) -> None:
        """Count the fills in suspense again, since limit groups may have changed."""
        self.state.suspense.clear()
        for entry in self.routed_orders.suspense.held.values():
            self._count(entry, 1)

    def _find_position(self, order: Order) -> None:
        """Look up an ended order's position, which may have been dropped as empty."""
        state, was = self.state, order.position
        account, series = state.accounts[was.account.name], state.series[was.series.symbol]
        order.position = state.position(account, series)
        order.instruct(order.instructions)  # a reload may have changed whether it is omnibus
        if isinstance(order, CombinationOrder):
            order.strategy = state.strategies.by_symbol[order.symbol()]
            for leg in order.legs:
                self._find_position(leg)

    def _open_routes(self, event: events.RoutesOpened) -> None:
        routed_orders = self.routed_orders
        routed_orders.routes = event.routes
        routed_orders.epoch_ms = event.epoch_ms
        routed_orders.aged_ns = routed_orders.aged_ns or self.state.now_ns

    def _forget_numbers(self, event: events.VenueNumbersReset) -> None:
        in_flight = self.routed_orders.in_flight[event.route]
        for routed in [routed for sides in in_flight.values() for routed in sides]:
            routed.sent = replace(routed.sent, number=0)
            if routed.replacing is not None:
                routed.replacing = replace(routed.replacing, number=0)
            if routed.cancelling is not None:
                routed.cancelling = replace(routed.cancelling, number=0)
            self.routed_orders.index_requests(routed)

    def _overlap(self, event: events.QuoteOverlapped) -> None:
        position = self.state.accounts[event.account].positions[event.symbol]
        position.bid = position.ask = None

    def _forward(self, event: events.OrderForwarded) -> None:
        routed = RoutedOrder(self.state.orders[event.order_id], event)
        self.routed_orders.add(routed)
        self.routed_orders.changed(routed)

    def _request(self, event: events.VenueRequestSent) -> None:
        routed = self.routed_orders.open[event.order_id]
        routed.requests += 1
        if event.amendment is None:
            routed.cancelling = event
        else:
            routed.replacing = event
            self._use_id(routed.order, event.amendment.cl_ord_id)
        self.routed_orders.changed(routed)

    def _dequeue(self, event: events.QueuedRequestSent) -> None:
        routed = self.routed_orders.open[event.order_id]
        if not event.is_amendment:
            routed.sent = replace(routed.sent, number=event.number, queued=False)
        elif routed.replacing is not None:
            routed.replacing = replace(routed.replacing, number=event.number, queued=False)
        self.routed_orders.index_requests(routed)

    def _want_cancel(self, event: events.CancelWanted) -> None:
        routed = self.routed_orders.open[event.order_id]
        if event.cl_ord_id:
            routed.client_cancel = event
            self._use_id(routed.order, event.cl_ord_id)
        else:
            routed.own_cancel = event
        self.routed_orders.changed(routed)

    def _use_id(self, order: Order, cl_ord_id: str) -> None:
        """Register a request's ClOrdID, so that a reuse is a duplicate and others can name it."""
        self.state.completed_orders.add_alias(order.source.name, cl_ord_id, order.first_cl_ord_id)

    def _answer(self, event: events.VenueAnswered) -> None:
        routed = self.routed_orders.open[event.order_id]
        self.routed_orders.set_venue_order_id(routed, event.venue_order_id)
        if event.outcome == "pending":
            return
        if event.request == "new":
            routed.acknowledged = True
        elif event.request == "replace":
            if event.outcome == "accepted":
                routed.venue_id = routed.latest_id()
            routed.replacing = None
        else:
            routed.cancelling = None
            if event.outcome != "deferred":
                routed.client_cancel = None
        self.routed_orders.changed(routed)

    def _note(self, event: events.ExecutionNoted) -> None:
        routed = self.routed_orders.open[event.order_id]
        self.routed_orders.archive.add_execution(event)
        routed.cum = event.cum
        if event.inferred:
            routed.inferred_cum = event.cum
        routed.update_reservation()

    def _undo(self, event: events.ExecutionUndone) -> None:
        routed = self.routed_orders.open[event.order_id]
        routed.cum = event.cum
        routed.resized = True
        routed.inferred_cum = min(routed.inferred_cum, event.cum)
        noted = events.ExecutionNoted(event.order_id, event.exec_id, 0, 0, 0, event.cum, event.cum)
        self.routed_orders.archive.add_execution(noted)
        order = routed.order
        # Take the bust off an ended order here. Clearing does it for a live one.
        if order.final_status:
            order.quantity -= event.quantity
            order.cum_qty -= event.quantity
            order.cum_value -= event.price * event.quantity
        routed.update_reservation()

    def _restate(self, event: events.OrderRestated) -> None:
        routed = self.routed_orders.open[event.order_id]
        order = routed.order
        amended = OrderAmended(
            order.order_id,
            order.cl_ord_id,
            event.quantity,
            event.price,
            order.time_in_force,
            order.expires_ns,
        )
        routed.resized = routed.resized or event.quantity != order.quantity
        orders.apply_amended(self.state, amended)
        routed.update_reservation()

    def _revive(self, event: events.OrderRevived) -> None:
        routed = self.routed_orders.open[event.order_id]
        order = routed.order
        self._find_position(order)
        order.first_cl_ord_id, order.cl_ord_id = event.first_cl_ord_id, event.cl_ord_id
        order.leaves = event.leaves
        routed.resized = True
        if event.status and order.cum_qty + event.leaves < order.quantity:
            order.final_status = event.status
        else:
            order.final_status = ""
            order.quantity = order.cum_qty + event.leaves
        orders.open_order(self.state, order)
        if order.is_quote:
            self.routed_orders.set_current_quote(order.position)
        else:
            order.source.orders[order.cl_ord_id] = order
        routed.update_reservation()

    def _close(self, event: events.RoutedOrderClosed) -> None:
        routed_orders = self.routed_orders
        routed = routed_orders.open[event.order_id]
        routed_orders.remove(routed)
        routed_orders.archive.add_order(routed.key, routed.kept())
        position = routed.order.position
        if routed.order.is_quote and position.bid is None and position.ask is None:
            routed_orders.set_current_quote(position)

    def _age(self, event: events.ArchiveAged) -> None:
        self.routed_orders.archive.age()
        self.routed_orders.suspense.forget_settled(self.routed_orders.aged_ns)
        self.routed_orders.aged_ns = self.state.now_ns

    def _alert(self, event: events.VenueAlert) -> None:
        self.routed_orders.alerts.append((self.state.now_ns, event))
        self.routed_orders.alert_count += 1

    def _clear_alerts(self, event: events.VenueAlertsCleared) -> None:
        self.routed_orders.alerts.clear()
        self.routed_orders.alert_count = 0

    def _suspend(self, entry: events.SuspenseEntry) -> None:
        suspense = self.routed_orders.suspense
        was = suspense.held.get(entry.number)
        if was is not None:
            self._count(was, -1)
        suspense.put(entry)
        if entry.status == "held":
            self._count(entry, 1)

    def _count(self, entry: events.SuspenseEntry, way: int) -> None:
        """Add a held fill to the suspense account's position, or take it off."""
        series = self.state.series.get(entry.symbol)
        if series is not None and entry.quantity:
            self.state.suspense.add(series, entry.is_buy, way * entry.quantity)
        if entry.likely_account and entry.quantity:
            terms = entry.symbol, entry.is_buy, entry.price or 0
            self.state.suspense.charge(entry.likely_account, terms, way * entry.quantity)
            self.state.bounds_version += 1

    def _keep(self, event: events.RoutedOrderKept) -> None:
        if event.order is None:
            order = self.state.orders[event.sent.order_id]
        else:
            order = orders.kept_order(self.state, event.order)
            order.leaves = 0
            order.final_status = event.final_status
        routed = RoutedOrder(order, event.sent)
        routed.venue_id = event.venue_id
        routed.acknowledged = event.acknowledged
        routed.requests = event.requests
        routed.cum = event.cum
        routed.inferred_cum = event.inferred_cum
        routed.resized = event.resized
        routed.replacing = event.replacing
        routed.cancelling = event.cancelling
        for wanted in event.wanted:
            if wanted.cl_ord_id:
                routed.client_cancel = wanted
            else:
                routed.own_cancel = wanted
        self.routed_orders.add(routed)
        self.routed_orders.set_venue_order_id(routed, event.venue_order_id)
        self.routed_orders.changed(routed)
        if order.is_quote and not order.final_status:
            self.routed_orders.set_current_quote(order.position)

    def _restore(self, event: events.UpstreamKept) -> None:
        self.routed_orders.aged_ns = event.aged_ns
        self.routed_orders.alert_count = event.alert_count
        self.routed_orders.alerts.extend(event.alerts)
        self.routed_orders.suspense.last_number = event.last_suspense_number

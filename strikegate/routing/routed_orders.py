"""What the gateway knows of each order that it has forwarded to an outside venue."""

from collections import defaultdict, deque
from typing import Final

from strikegate.routing.archive import OrderArchive
from strikegate.routing.events import (
    CancelWanted,
    OrderForwarded,
    RoutedOrderKept,
    RouteIdentity,
    VenueAlert,
    VenueRequestSent,
)
from strikegate.routing.sharded import Sharded
from strikegate.routing.suspense import SuspenseEntries
from strikegate.state.combinations import CombinationOrder
from strikegate.state.orders import Order
from strikegate.state.positions import Position
from strikegate.state.snapshots import order_kept

ALERTS_KEPT: Final = 1000


def side_key(venue_id: str, is_buy: bool) -> str:
    """The key of one side of a quote, since both sides share one id at the venue."""
    return f"{venue_id}/B" if is_buy else f"{venue_id}/S"


class RoutedOrder:
    """An order or quote side at a venue. It is open until it has ended and no answer is owed."""

    def __init__(self, order: Order, sent: OrderForwarded) -> None:
        self.order = order
        self.sent = sent
        self.route = sent.route
        self.key = side_key(sent.venue_id, order.is_buy) if order.is_quote else sent.venue_id
        self.venue_id = sent.venue_id
        """The latest ClOrdID that the venue has accepted."""
        self.venue_order_id = ""
        self.acknowledged = False
        self.requests = 0
        self.cum = 0
        """How much of the venue's CumQty has been accounted for."""
        self.inferred_cum = 0
        """Fills up to this CumQty were worked out from a later report."""
        self.resized = False
        """Whether a bust or a restatement may have parted its quantity from the venue's."""
        self.replacing: VenueRequestSent | None = None
        self.cancelling: VenueRequestSent | None = None
        self.client_cancel: CancelWanted | None = None
        self.own_cancel: CancelWanted | None = None
        self.numbers: list[int] = []
        """Those under which it is in `RoutedOrders.in_flight`."""

    def cancel_wanted(self) -> bool:
        return self.client_cancel is not None or self.own_cancel is not None

    def pending(self) -> str:
        """The unanswered request, by FIX's precedence: "cancel", "replace", "new" or blank."""
        if self.cancel_wanted():
            return "cancel"
        if self.replacing is not None:
            return "replace"
        return "" if self.acknowledged else "new"

    def requests_owed(self) -> list[OrderForwarded | VenueRequestSent]:
        """Those that have been sent or queued, and await an answer."""
        requests = None if self.acknowledged else self.sent, self.replacing, self.cancelling
        return [each for each in requests if each is not None]

    def latest_id(self) -> str:
        """The order's ClOrdID at the venue, if the venue accepts all that it has been sent."""
        replacing = self.replacing
        return self.venue_id if replacing is None or replacing.queued else replacing.venue_id

    def is_queued(self) -> bool:
        """Whether the order, or its amendment, waits for the venue's throttle."""
        return self.sent.queued or (self.replacing is not None and self.replacing.queued)

    def update_reservation(self) -> None:
        """Reserve for the larger of the order and its pending amendment.

        An order that was filled meanwhile still holds what the amendment would add to it.
        """
        order = self.order
        order.pending = "" if order.final_status else self.pending()
        position, quantity = order.position, order.leaves
        unit_cost = order.cost_at(order.price) if quantity else 0
        amendment = None if self.replacing is None else self.replacing.amendment
        if amendment is not None and amendment.quantity > order.cum_qty:
            leaves = amendment.quantity - order.cum_qty
            cost = leaves * order.cost_at(amendment.price)
            cost = max(cost, quantity * unit_cost)
            quantity = max(quantity, leaves)
            unit_cost = -(-cost // quantity)
        if quantity != order.reserved or unit_cost != order.unit_cost:
            order.reserve(quantity, unit_cost)
        if position.unpaid is not None and not isinstance(order, CombinationOrder):
            # Its price is in no unit cost, so count the worse one.
            prices = [order.price] if amendment is None else [order.price, amendment.price]
            premium = position.series.premium(max(prices) if order.is_buy else min(prices))
            position.unpaid.count_order(
                order.order_id, quantity if order.is_buy else -quantity, premium
            )
            position.recount()

    def kept(self) -> RoutedOrderKept:
        """The event that restores this routed order."""
        order = self.order
        return RoutedOrderKept(
            self.sent,
            self.venue_id,
            self.venue_order_id,
            self.acknowledged,
            self.requests,
            self.cum,
            self.inferred_cum,
            order.final_status,
            order_kept(order) if order.final_status else None,
            self.replacing,
            self.cancelling,
            tuple([each for each in (self.client_cancel, self.own_cancel) if each is not None]),
            self.resized,
        )


class RoutedOrders:
    """The open routed orders and their indexes, the archive, suspense and the alerts."""

    def __init__(self) -> None:
        self.routes: tuple[RouteIdentity, ...] = ()
        self.epoch_ms = 0
        self.open: Sharded[int, RoutedOrder] = Sharded()
        self.by_key: Sharded[str, RoutedOrder] = Sharded()
        self.by_venue_order_id: Sharded[tuple[str, str], RoutedOrder] = Sharded()
        self.counts: dict[str, int] = {}
        """How many are open, by route."""
        self.unanswered: Sharded[int, RoutedOrder] = Sharded()
        """Those with a request that the venue has yet to answer."""
        self.to_cancel: defaultdict[str, Sharded[int, None]] = defaultdict(Sharded)
        """By route, those of them for which a cancel is wanted."""
        self.queued: dict[int, RoutedOrder] = {}
        """Those of them that wait for a throttle, whose queue has a limit."""
        self.in_flight: defaultdict[str, Sharded[int, list[RoutedOrder]]] = defaultdict(Sharded)
        """By route and MsgSeqNum, those of them that a Reject could name."""
        self.quotes: dict[str, dict[str, dict[int, RoutedOrder]]] = {}
        """Sides of quotes by series, account and order id, oldest first."""
        self.archive = OrderArchive()
        self.suspense = SuspenseEntries()
        self.aged_ns = 0
        self.alerts: deque[tuple[int, VenueAlert]] = deque(maxlen=ALERTS_KEPT)
        self.alert_count = 0

    def add(self, routed: RoutedOrder) -> None:
        order = routed.order
        self.open[order.order_id] = self.by_key[routed.key] = routed
        self.counts[routed.route] = self.counts.get(routed.route, 0) + 1
        if order.is_quote:
            accounts = self.quotes.setdefault(order.position.series.symbol, {})
            accounts.setdefault(order.position.account.name, {})[order.order_id] = routed

    def remove(self, routed: RoutedOrder) -> None:
        order = routed.order
        self.open.remove(order.order_id)
        self.by_key.remove(routed.key)
        self.by_venue_order_id.discard((routed.route, routed.venue_order_id))
        self.unanswered.discard(order.order_id)
        self.to_cancel[routed.route].discard(order.order_id)
        self.queued.pop(order.order_id, None)
        self._number(routed, [])
        self.counts[routed.route] -= 1
        if order.is_quote:
            symbol, account = order.position.series.symbol, order.position.account.name
            accounts = self.quotes[symbol]
            del accounts[account][order.order_id]
            if not accounts[account]:
                del accounts[account]
            if not accounts:
                del self.quotes[symbol]

    def changed(self, routed: RoutedOrder) -> None:
        """Update the reservation and `unanswered` after a change to what is pending."""
        routed.update_reservation()
        if routed.pending():
            self.unanswered[routed.order.order_id] = routed
        else:
            self.unanswered.discard(routed.order.order_id)
        if routed.cancel_wanted():
            self.to_cancel[routed.route][routed.order.order_id] = None
        else:
            self.to_cancel[routed.route].discard(routed.order.order_id)
        self.index_requests(routed)

    def index_requests(self, routed: RoutedOrder) -> None:
        """Update `queued` and `in_flight`."""
        if routed.pending() and routed.is_queued():
            self.queued[routed.order.order_id] = routed
        else:
            self.queued.pop(routed.order.order_id, None)
        owed = routed.requests_owed() if routed.pending() else []
        self._number(routed, list({each.number for each in owed if each.number}))

    def _number(self, routed: RoutedOrder, numbers: list[int]) -> None:
        in_flight = self.in_flight[routed.route]
        for number in routed.numbers:
            if number not in numbers:
                in_flight[number].remove(routed)
                if not in_flight[number]:
                    in_flight.remove(number)
        for number in numbers:
            if number not in routed.numbers:
                in_flight[number] = [*(in_flight.get(number) or []), routed]
        routed.numbers = numbers

    def set_venue_order_id(self, routed: RoutedOrder, venue_order_id: str) -> None:
        if venue_order_id:
            self.by_venue_order_id.discard((routed.route, routed.venue_order_id))
            routed.venue_order_id = venue_order_id
            self.by_venue_order_id[routed.route, venue_order_id] = routed

    def has_quotes_on(self, route: str) -> bool:
        sides = (side for by in self.quotes.values() for of in by.values() for side in of.values())
        return any(side.route == route for side in sides)

    def quoted(self, position: Position) -> list[RoutedOrder]:
        """The sides of all the account's quotes in the series that the venue may still hold."""
        accounts = self.quotes.get(position.series.symbol)
        sides = None if accounts is None else accounts.get(position.account.name)
        return [] if sides is None else list(sides.values())

    def set_current_quote(self, position: Position) -> None:
        """Make the sides of the newest live quote the position's bid and offer."""
        position.bid = position.ask = None
        live = [routed for routed in self.quoted(position) if not routed.order.final_status]
        newest = max([(each.order.order_id, each.venue_id) for each in live], default=(0, ""))
        for routed in live:
            if routed.venue_id != newest[1]:
                continue
            if routed.order.is_buy:
                position.bid = routed.order
            else:
                position.ask = routed.order

"""Finds out what became of orders whose answers are overdue, or may have been lost."""

from collections.abc import Callable, Iterator
from itertools import islice, takewhile

from strikegate.gateway.upstream.quote_answers import route_quote_cancels
from strikegate.gateway.upstream.route import Route
from strikegate.gateway.upstream.transitions import Transitions
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.routing.routed_orders import RoutedOrder
from strikegate.routing.sharded import OrderIdQueue, Sharded
from strikegate.state.long_work import SlicedJob

QUOTE_DISCONNECTED = "VENUE_DOWN: the link to the venue was lost"
QUOTE_UNANSWERED = "VENUE_DOWN: the venue did not answer the quote"
_LONGEST_TICK_NS = NS_PER_SECOND // 5
_OVERDUE_PER_TICK = 1000
_DOUBTED_AT_ONCE = 10


class StatusRecovery:
    def __init__(self, transitions: Transitions, route: Route) -> None:
        self._transitions = transitions
        self._forwarder = transitions.forwarder
        self._open = transitions.routed_orders.open
        self._route = route
        self._asked_ns = 0
        self._link_changes = 0
        self._garbled = 0
        self._next_garbled_check_ns = 0

    def on_disconnect(self) -> None:
        """Put every open order in doubt. OrderStatusRequest does not cover quotes: cancel those."""
        route = self._route
        route.deadlines.clear()
        route.status_queue = OrderIdQueue()
        self._link_changes += 1
        self._start(self._after_disconnect())

    def on_logon(self, now_ns: int) -> None:
        """Send the wanted cancels first, and queue a status request for each open order.

        Orders with a request pending go first in the queue.
        """
        route = self._route
        route.refuses_status, route.is_catching_up = False, True
        self._link_changes += 1
        self._start(self._after_logon(route.session.logon_number))
        self._asked_ns = 0
        self.tick(now_ns)

    def _start(self, steps: Iterator[int]) -> None:
        """Start long work, which the next logon or disconnect takes over."""
        link_changes = self._link_changes

        def while_current() -> Iterator[int]:
            while link_changes == self._link_changes and (work := next(steps, None)) is not None:
                yield work

        job = SlicedJob(f"the orders of route {self._route.name}", "", while_current())
        self._transitions.state.long_work.start(job)

    def _after_disconnect(self) -> Iterator[int]:
        yield from route_quote_cancels(self._transitions, self._route, QUOTE_DISCONNECTED)
        yield from self._for_each(self._so_far(self._open), self._doubt)

    def _after_logon(self, first_number: int) -> Iterator[int]:
        route, every, asked = self._route, self._so_far(self._open), Sharded[int, None]()

        def ask(routed: RoutedOrder) -> None:
            if routed.sent.order_id not in asked:
                self._doubt(routed)
                self._send_cancel_unless_sent_since(routed, first_number)
                if not routed.order.is_quote:
                    route.status_queue.add(routed.sent.order_id)

        yield from route_quote_cancels(self._transitions, route, QUOTE_DISCONNECTED)
        for order_id in self._so_far(self._transitions.routed_orders.unanswered):
            if routed := self._sent_here(order_id):
                ask(routed)
                asked[order_id] = None
            yield 4
        route.is_catching_up = False
        yield from self._for_each(every, ask)

    def _doubt(self, routed: RoutedOrder) -> None:
        self._route.in_doubt[routed.sent.order_id] = None

    def tick(self, now_ns: int) -> None:
        """Put orders with overdue answers in doubt, and send status requests at the set rate."""
        route = self._route
        if not route.up:
            return
        self._check_garbled(now_ns)
        overdue = takewhile(lambda each: each[1] <= now_ns, route.deadlines.items())
        for order_id, _ in list(islice(overdue, _OVERDUE_PER_TICK)):
            del route.deadlines[order_id]
            route.doubt(order_id)
        elapsed_ns = min(max(0, now_ns - self._asked_ns), _LONGEST_TICK_NS)
        allowed = route.settings.status_requests_per_second * elapsed_ns // NS_PER_SECOND
        if allowed and not route.session.congested:
            self._asked_ns = now_ns
            first_number = route.session.next_out
            for _ in range(allowed):
                order_id = route.status_queue.first()
                if not (order_id and route.throttle.admits_status()):
                    break
                route.status_queue.drop_first()
                self._retry(self._open[order_id], first_number, now_ns)

    def move_clock(self, by_ns: int) -> None:
        """The real time has jumped; the venue keeps the time that it had left to answer."""
        deadlines = self._route.deadlines
        for order_id in deadlines:
            deadlines[order_id] += by_ns
        self._asked_ns += by_ns
        self._next_garbled_check_ns += by_ns

    def _check_garbled(self, now_ns: int) -> None:
        """After garbled input, raise an alert and ask for the status of every open order.

        The session layer asks for the message again, but the venue may gap-fill or garble it.
        """
        route, garbled = self._route, self._route.session.counters.garbled
        if garbled <= self._garbled or now_ns < self._next_garbled_check_ns:
            return
        detail = (
            f"garbled messages were skipped, and may have held fills: {garbled - self._garbled}"
        )
        self._garbled, self._next_garbled_check_ns = garbled, now_ns + route.answer_ns
        self._transitions.alert(route.name, "garbled", detail)
        self._start(self._for_each(self._so_far(self._open), self._transitions.ask_status))

    def _retry(self, routed: RoutedOrder, first_number: int, now_ns: int) -> None:
        route, order_id = self._route, routed.sent.order_id
        # Repeat the cancel, unless a deadline shows that it was sent only just now.
        if order_id not in route.deadlines:
            self._send_cancel_unless_sent_since(routed, first_number)
        if not routed.order.is_quote:
            if not route.refuses_status:
                self._forwarder.request_status(routed)
        elif routed.pending():
            self._forwarder.cancel_unsolicited(routed, QUOTE_UNANSWERED)
        else:
            route.in_doubt.discard(order_id)
            return
        route.await_answer(order_id, now_ns)

    def _send_cancel_unless_sent_since(self, routed: RoutedOrder, number: int) -> None:
        """Send the wanted cancel, unless it went as message `number` or later.

        One QuoteCancel serves all the sides in a series, so it must not go again for each.
        """
        sent = routed.cancelling
        self._forwarder.send_cancel(routed, again=sent is not None and sent.number < number)

    def _so_far(self, orders: Sharded[int, RoutedOrder]) -> Iterator[int]:
        """Their ids, a few at a time, without those of the orders that come from now on."""
        return takewhile(self._transitions.state.last_order_id.__ge__, orders)

    def _for_each(self, ids: Iterator[int], action: Callable[[RoutedOrder], None]) -> Iterator[int]:
        for count, order_id in enumerate(ids, 1):
            if routed := self._sent_here(order_id):
                action(routed)
            if count % _DOUBTED_AT_ONCE == 0:
                yield 2

    def _sent_here(self, order_id: int) -> RoutedOrder | None:
        """The order, if it is still open and was sent on this route."""
        routed = self._open.get(order_id)
        is_ours = routed is not None and routed.route == self._route.name and not routed.sent.queued
        return routed if is_ours else None

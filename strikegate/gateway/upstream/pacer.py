"""Serves a paced route's queues: cancels first, and nothing after its deadline.

It works as a job, so that it never changes an order while a caller is going through them.
"""

from collections.abc import Iterator

from strikegate.gateway.upstream.route import Route
from strikegate.gateway.upstream.throttle import QueuedRequest, Throttle, place_of
from strikegate.gateway.upstream.transitions import Transitions
from strikegate.model.reasons import Reason, Refusal
from strikegate.routing.events import QueuedRequestSent
from strikegate.routing.routed_orders import RoutedOrder
from strikegate.state.long_work import SlicedJob

_LINK_LOST = Refusal(Reason.VENUE_DOWN, "the link to the venue was lost before it was sent")


class RoutePacer:
    def __init__(self, transitions: Transitions, route: Route) -> None:
        self._transitions = transitions
        self._forwarder = transitions.forwarder
        self._open = transitions.routed_orders.open
        self._route = route
        self._is_running = False
        route.wake_pacer = self.wake

    def wake(self) -> None:
        """Start the job, if anything waits."""
        throttle = self._route.throttle
        if not self._is_running and (throttle.withdrawals or throttle.waiting()):
            self._is_running = True
            job = SlicedJob(f"the queue of route {self._route.name}", "", self._steps(throttle))
            self._forwarder.gateway.manager.long_work.add(job)

    def on_disconnect(self) -> None:
        """Refuse what was queued, also by an earlier process. Cancels go after the next logon."""
        throttle = self._route.throttle
        throttle.clear()
        queued = self._transitions.routed_orders.queued
        for order_id in sorted(queued):
            if queued[order_id].route == self._route.name:
                throttle.withdrawals.setdefault(order_id, _LINK_LOST)
        self.wake()

    def _steps(self, throttle: Throttle) -> Iterator[int]:
        while self._step(throttle):
            yield 1
        self._is_running = False

    def _step(self, throttle: Throttle) -> bool:
        """Do the most urgent thing that can be done now, if there is one."""
        oldest = next(iter(throttle.requests.values()), None)
        if throttle.withdrawals:
            self._withdraw(*throttle.withdrawals.popitem(last=False))
        elif oldest is not None and oldest.deadline_ns < throttle.now_ns:
            throttle.requests.popitem(last=False)
            throttle.count_refusal()
            throttle.withdrawals.update(dict.fromkeys(oldest.order_ids, throttle.too_late))
        elif not self._route.up or not throttle.has_room():
            return False
        elif throttle.cancels:
            order_id, again = throttle.cancels.popitem(last=False)
            if routed := self._open.get(order_id):
                self._forwarder.send_cancel(routed, again, is_its_turn=True)
        elif throttle.cuts:
            self._send(throttle.cuts.popitem(last=False)[1])
        elif throttle.statuses:
            self._forwarder.request_status(throttle.statuses.popitem(last=False)[1], True)
        elif oldest is not None:
            self._send(throttle.requests.popitem(last=False)[1])
        else:
            return False
        return True

    def _send(self, request: QueuedRequest) -> None:
        """Send a request and record QueuedRequestSent, unless events have overtaken it."""
        is_amendment, route = request.msg_type in ("G", "AC"), self._route
        sides = [
            routed
            for routed in filter(None, map(self._open.get, request.order_ids))
            if (sent := routed.replacing if is_amendment else routed.sent) is not None
            and sent.queued
            and sent.venue_id == request.venue_id
        ]
        if not sides or not all(map(self._is_still_wanted, sides)):
            return
        number = self._forwarder.send(route, request.msg_type, request.body)
        for routed in sides:
            order_id = routed.sent.order_id
            self._transitions.record(QueuedRequestSent(order_id, is_amendment, number))
            route.await_answer(order_id, self._forwarder.clock.real_ns)
            amendment = routed.replacing and route.throttle.requests.get(routed.replacing.venue_id)
            if amendment and amendment.is_cut:
                route.throttle.cuts[amendment.venue_id] = amendment
                del route.throttle.requests[amendment.venue_id]

    def _is_still_wanted(self, routed: RoutedOrder) -> bool:
        """If it is not, arrange for it to be withdrawn."""
        order = routed.order
        if order.final_status:
            refusal = Refusal(Reason.TOO_LATE, f"the order is already {order.final_status}")
            self._route.throttle.withdrawals[order.order_id] = refusal
            return False
        # A kill switch is in force before its sweep has come to the order.
        if sweep := self._transitions.state.sweeps.sweep_of(order):
            started = sweep.started
            expired = bool(started.scope.expires_by_ns)
            self._forwarder.cancel_unsolicited(routed, started.cause, expired)
            return False
        return True

    def _withdraw(self, order_id: int, refusal: Refusal) -> None:
        """End a queued order or quote, or refuse a queued amendment. The venue hears nothing."""
        routed, transitions = self._open.get(order_id), self._transitions
        if routed is None:
            return
        throttle = self._route.throttle
        if routed.replacing is not None and routed.replacing.queued:
            throttle.remove(routed.replacing.venue_id, routed.replacing.venue_id)
            transitions.refuse_amendment(routed, refusal)
        if routed.sent.queued:
            throttle.remove(place_of(routed), routed.sent.venue_id)
            if routed.cancel_wanted():
                transitions.cancel_unsent(routed)
            else:
                transitions.reject(routed, refusal)
        transitions.close_if_done(routed)

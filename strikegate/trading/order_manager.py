"""Resolves each request, has the validators judge it, and hands what passes to the back end.

FIX sessions, the API and the offline check all come through here, so they give the same verdicts.
"""

from collections.abc import Iterable, Iterator
from typing import Final, Literal

from mypy_extensions import mypyc_attr

from strikegate.model.commands import AmendOrder, CancelOrder, NewOrder, NewQuote
from strikegate.model.events import (
    Blocked,
    MarketChanged,
    OrderScope,
    Refused,
    SweepEnded,
    SweepStarted,
)
from strikegate.model.reasons import Breach, Reason, Refusal
from strikegate.state.back_end import BackEnd
from strikegate.state.combination_request import CombinationRequest
from strikegate.state.combinations import few_orders_on
from strikegate.state.completed_orders import CompletedOrder
from strikegate.state.flat_positions import drop_flat
from strikegate.state.instruments import Market
from strikegate.state.limits import note_near_misses
from strikegate.state.live_orders import work_of
from strikegate.state.long_work import SlicedJob
from strikegate.state.order_request import OrderRequest
from strikegate.state.orders import Order, OrderSource
from strikegate.state.recorder import Recorder
from strikegate.state.sweeps import Sweep
from strikegate.trading import combinations, requests
from strikegate.trading.class_hours import set_class_hours
from strikegate.validators import package as packages
from strikegate.validators.chain import Chain, failed
from strikegate.validators.duplicate_order import duplicate
from strikegate.validators.quote_spread import meets_obligation

UNKNOWN_ORDER: Final = Refusal(Reason.UNKNOWN_ORDER, "this session has no such order today")
UNKNOWN_ORDER_ID: Final = Refusal(
    Reason.UNKNOWN_ORDER, "no live order has this OrderID; one that has ended is found by ClOrdID"
)
# A request that is refused for one of these does not count toward a message rate.
_UNCOUNTED: Final = frozenset(
    {
        Reason.UNKNOWN_ACCOUNT,
        Reason.DUPLICATE_ORDER,
        Reason.TRADING_STOPPED,
        Reason.BLOCKED,
        Reason.RATE_LIMIT,
    }
)


@mypyc_attr(allow_interpreted_subclasses=True)
class OrderManager:
    """Each request returns None, or its refusal, which is also recorded as `Refused`."""

    def __init__(self, recorder: Recorder, chain: Chain, back_end: BackEnd) -> None:
        self.recorder = recorder
        self.state = recorder.state
        self.chain = chain
        self.back_end = back_end
        self.long_work = self.state.long_work
        self._reloads = 0

    def advance(self, now_ns: int) -> None:
        """Move the market clock, never backward, and do all that has fallen due."""
        state = self.state
        if now_ns > state.now_ns:
            state.now_ns = now_ns
            self.long_work.spent = 0
        if state.now_ns < state.due_ns:
            return
        if self.long_work.is_long(state.expiry_queue.count_due(state.now_ns)):
            state.expiry_queue.drop_due(state.now_ns)
            self.sweep(OrderScope(expires_by_ns=state.now_ns), "")
        for order in state.expiry_queue.take_due(state.now_ns):
            self.back_end.expire(order)
        self.queue_long_work()
        state.due_ns = state.expiry_queue.next_ns()
        for market in state.markets.values():
            if market.until_ns <= state.now_ns:
                self._enter_phase(market)
            state.wake_at(market.until_ns)
        for component in state.components:
            component.advance()

    def sweep(self, scope: OrderScope, cause: str) -> None:
        """Record `SweepStarted`. The scope's orders leave the market now, and end in slices."""
        state = self.state
        self.recorder.record(SweepStarted(state.event_number, state.last_order_id, scope, cause))
        self.queue_long_work()

    def new_order(self, source: OrderSource, command: NewOrder) -> Refusal | None:
        """The back end records `OrderAccepted`, then any `Filled` and `OrderEnded`."""
        request = self._request(source, command)
        refusal = self._validate(request) or self.back_end.submit(request)
        if refusal is not None or request.shadow_refusal is not None:
            self._refuse("order", request, refusal, "")
        return refusal

    def quote(
        self, source: OrderSource, command: NewQuote, throttled: bool = True
    ) -> Refusal | None:
        """The back end records `QuoteAccepted`, then any `Filled`.

        `throttled` is False after a mass quote's first entry, so that the message counts once.
        """
        request = requests.quote_request(self.state, source, command)
        request.throttled = request.throttled and throttled
        refusal = self._validate(request)
        if refusal is None:
            request.meets_obligation = meets_obligation(request)
            refusal = self.back_end.quote(request)
        if refusal is not None or request.shadow_refusal is not None:
            self._refuse("quote", request, refusal, "")
        return refusal

    def amend(self, source: OrderSource, command: AmendOrder) -> Refusal | None:
        """The back end records `OrderAmended`, then any `Filled`."""
        order = self.find(source, command.orig_cl_ord_id, command.order_id)
        if not isinstance(order, Order):
            request = self._request(source, command.order)
            missing = self._not_live(source, order, request.request_id, command.orig_cl_ord_id)
            self._refuse("amend", request, missing, command.orig_cl_ord_id)
            return missing
        request = self._request(source, command.order)
        requests.as_amendment(request, order, command.order)
        refusal = self._validate_amendment(order, request) or self.back_end.amend(order, request)
        if refusal is not None or request.shadow_refusal is not None:
            self._refuse("amend", request, refusal, order.first_cl_ord_id)
        return refusal

    def cancel(self, source: OrderSource, command: CancelOrder) -> Refusal | None:
        """The back end records `OrderEnded`. No risk rule or throttle applies."""
        cl_ord_id, orig = command.cl_ord_id, command.orig_cl_ord_id
        order = self.find(source, orig, command.order_id)
        refusal: Refusal | None
        if not isinstance(order, Order):
            refusal = self._not_live(source, order, cl_ord_id, orig)
        elif self.state.is_duplicate(source, cl_ord_id):
            refusal = duplicate(cl_ord_id)
        else:
            refusal = self.back_end.cancel(order, cl_ord_id, "")
        if refusal is not None:
            reason, detail = refusal.reason.value, refusal.detail
            self.recorder.refuse(
                Refused(source.name, "cancel", cl_ord_id, "", "", reason, detail, orig)
            )
        return refusal

    def on_quotes_judged(self, quotes: list[NewQuote], verdicts: list[Refusal | None]) -> None:
        """A message's quotes have their verdicts. For an offline check: FIX explains only some."""

    def on_quote_cancel_judged(self, refusal: Refusal | None) -> None:
        """The same for a QuoteCancel, whose answer has no reason in FIX 4.3."""

    def what_if(
        self, source: OrderSource, command: NewOrder | NewQuote, every_reason: bool = True
    ) -> list[Refusal]:
        """The reasons that apply, with nothing changed or recorded."""
        return self._what_if(self._supposed(source, command), every_reason)

    def what_if_in_shadow(
        self, source: OrderSource, command: NewOrder | NewQuote
    ) -> Refusal | None:
        """What the limits on trial would say, if the others would pass it."""
        request = self._supposed(source, command)
        if self._what_if(request, False):
            return None
        if isinstance(request, CombinationRequest) and request.package is not None:
            refusal = packages.shadow_refusal(self.chain, request.package)
        else:
            refusal = self.chain.shadow_refusal(request)
        return refusal or self.back_end.pacing_refusal(request, True)

    def _supposed(self, source: OrderSource, command: NewOrder | NewQuote) -> OrderRequest:
        if isinstance(command, NewOrder):
            request = self._request(source, command)
        else:
            request = requests.quote_request(self.state, source, command)
        request.throttled = False
        return request

    def _what_if(self, request: OrderRequest, every_reason: bool) -> list[Refusal]:
        """As for a real request, the venue's throttle is asked only about what has passed."""
        refusals = self._refusals(request, every_reason)
        paced = None if refusals else self.back_end.pacing_refusal(request, False)
        return refusals if paced is None else [paced]

    def _refusals(self, request: OrderRequest, every_reason: bool) -> list[Refusal]:
        if isinstance(request, CombinationRequest):
            return combinations.refusals(self.chain, request, every_reason)
        refusal = _resolve(request)
        if refusal is None and every_reason:
            return self.chain.all_refusals(request)
        refusal = refusal or self.chain.first_refusal(request)
        return [] if refusal is None else [refusal]

    def find(
        self, source: OrderSource, cl_ord_id: str, order_id: int
    ) -> Order | CompletedOrder | None:
        """One of the source's orders: by ClOrdID, or with none by OrderID while it is live."""
        state = self.state
        if not cl_ord_id:
            order = state.orders.get(order_id)
            if order is None or order.source is not source or order.is_quote:
                return None
            cl_ord_id = order.first_cl_ord_id
        found = state.find_order(source, cl_ord_id)
        # A swept order is ended out of turn, so that the answer about it follows its report.
        if state.sweeps.pending and isinstance(found, Order) and self._end_if_swept(found):
            return state.find_order(source, cl_ord_id)
        return found

    def queue_long_work(self) -> None:
        """Queue what the state shows to be owed. After a recovery, that is all that was cut off."""
        state = self.state
        for sweep in state.sweeps.take_new():
            started = sweep.started
            name = f"a sweep ({started.cause.partition(':')[0] or 'expiry'})"
            self.long_work.add(SlicedJob(name, started.scope.session, self._sweep_steps(sweep)))
        if state.has_outdated_reserves:
            state.has_outdated_reserves = False
            self._reloads += 1
            self.long_work.add(SlicedJob("a reload", "", self._reserve_again(self._reloads)))
        self.back_end.resume()

    def runs_of(self, scope: OrderScope, last_order_id: int) -> Iterable[list[Order]]:
        """Short runs of orders, oldest first, among which are all of the scope's up to that id."""
        state, few = self.state, self.long_work.most_passed()
        orders: list[Order] | None = None
        if scope.symbol in state.series:
            orders = few_orders_on(state.series[scope.symbol], few)
        if orders is None and scope.session:
            source = state.source(scope.session)
            if source.open_orders + len(source.quotes) <= few:
                orders = [*source.live_orders(), *source.quotes.values()]
        if orders is None:
            return state.orders.walk(last_order_id)
        orders = [order for order in orders if order.order_id <= last_order_id]
        return [sorted(orders, key=lambda order: order.order_id)]

    def _sweep_steps(self, sweep: Sweep) -> Iterator[int]:
        yield from sweep.prelude
        for run in self.runs_of(sweep.started.scope, sweep.started.last_order_id):
            swept = [order for order in run if sweep.covers(order)]
            yield work_of(run)
            for order in swept:
                if not order.final_status:
                    self._end_if_swept(order)  # An earlier sweep's cause comes first.
                    yield 1
        self.recorder.record(SweepEnded(sweep.started.number))

    def _reserve_again(self, reload: int) -> Iterator[int]:
        state = self.state
        for run in state.orders.walk(state.last_order_id):
            for order in run:
                position = order.position
                if position.cover_rise_in_fees():
                    state.surcharged[position] = None
                before = position.reserved_cash
                self.back_end.reserve_again(order)
                if position.surcharge and position.reserved_cash > before:
                    position.add_surcharge(
                        -min(position.surcharge, position.reserved_cash - before)
                    )
            yield 4 * work_of(run)
        # What is left was for orders that have ended since. A later reload's job takes this over.
        if reload == self._reloads:
            for fees in state.fees.values():
                fees.reserved_to = fees.risen
        while state.surcharged and reload == self._reloads:
            position = state.surcharged.popitem()[0]
            position.add_surcharge(-position.surcharge)
            yield 1

    def _end_if_swept(self, order: Order) -> bool:
        sweep = self.state.sweeps.sweep_of(order)
        if sweep is None:
            return False
        if sweep.started.scope.expires_by_ns:
            self.back_end.expire(order)
        else:
            self.back_end.cancel(order, "", sweep.started.cause)
        return True

    def _request(self, source: OrderSource, command: NewOrder) -> OrderRequest:
        strategies = self.state.strategies.by_symbol
        if command.legs is not None or (strategies and command.symbol in strategies):
            return combinations.combination_request(self.state, source, command)
        return requests.order_request(self.state, source, command)

    def _judge(self, request: OrderRequest) -> Refusal | None:
        """Resolve and judge the request. If it passes, note what the limits on trial would say."""
        if isinstance(request, CombinationRequest):
            found = combinations.refusals(self.chain, request, False)
            if not found and request.package is not None:
                request.shadow_refusal = packages.shadow_refusal(self.chain, request.package)
                for leg in request.package.legs:
                    note_near_misses(leg.near_miss, self.state.now_ns)
            return found[0] if found else None
        refusal = _resolve(request) or self.chain.first_refusal(request)
        if refusal is None:
            request.shadow_refusal = self.chain.shadow_refusal(request)
            if request.near_miss is not None:
                note_near_misses(request.near_miss, self.state.now_ns)
        return refusal

    def _validate(self, request: OrderRequest) -> Refusal | None:
        """Resolve the request, judge it, and count it toward its parties' message rates."""
        refusal = self._judge(request)
        if refusal is not None and (refusal.reason in _UNCOUNTED or not request.has_account):
            return refusal
        if request.throttled:
            account = request.account
            if account.most_requests > 0:
                account.count_request(self.state.now_ns)
            if account.participant.most_requests > 0:
                account.participant.count_request(self.state.now_ns)
        return refusal

    def _validate_amendment(self, order: Order, request: OrderRequest) -> Refusal | None:
        if self.state.is_duplicate(order.source, request.request_id):
            return duplicate(request.request_id)
        refusal = None
        if isinstance(request, CombinationRequest):
            refusal = combinations.amendment_refusal(order, request)
        refusal = refusal or requests.amendment_refusal(order, request)
        if refusal is not None:
            return refusal
        for sweep in self.state.sweeps.in_series(order.symbol()):
            # An order that moved into a sweep's prices would be swept with the rest.
            if sweep.covers_at(order, request.sides[0].price) and not sweep.covers(order):
                detail = "orders at that price are still being cancelled, since the band moved"
                return Refusal(Reason.MAX_FLUCTUATION, detail)
        if not requests.is_size_cut(order, request):
            return self._validate(request)
        requests.resolve(request, is_judged=False)
        request.expires_ns = order.expires_ns
        return None

    def _not_live(
        self,
        source: OrderSource,
        order: CompletedOrder | None,
        request_id: str,
        orig_cl_ord_id: str,
    ) -> Refusal:
        if self.state.is_duplicate(source, request_id):
            return duplicate(request_id)
        if order is None:
            return UNKNOWN_ORDER if orig_cl_ord_id else UNKNOWN_ORDER_ID
        return Refusal(Reason.TOO_LATE, f"the order is already {order.final_status}")

    def _refuse(
        self,
        kind: Literal["order", "amend", "quote"],
        request: OrderRequest,
        refusal: Refusal | None,
        orig_cl_ord_id: str,
    ) -> None:
        """Record the refusal or, with none, what a limit in shadow would have said."""
        found = refusal or request.shadow_refusal
        assert found is not None
        self.recorder.refuse(
            Refused(
                request.source.name,
                kind,
                request.request_id,
                request.account_name,
                request.symbol,
                found.reason.value,
                found.detail,
                orig_cl_ord_id,
                None if request.is_quote else request.is_buy_as_sent(),
                refusal is None,
                request.instructions,
                request.sides_as_sent(),
            )
        )
        self.block_on_breach(refusal)

    def block_on_breach(self, refusal: Refusal | None) -> None:
        """Record `Blocked`, if the refusal is by a limit whose action is to block."""
        if isinstance(refusal, Breach):
            whose, now_ns = (refusal.scope, refusal.name, refusal.layer), self.state.now_ns
            cause = refusal.detail if refusal.reason is Reason.BLOCKED else str(refusal)
            self.recorder.record(Blocked(*whose, refusal.setting, cause, now_ns, refusal.threshold))

    def _enter_phase(self, market: Market) -> None:
        phase = market.timetable.phase_at(self.state.now_ns)
        market.until_ns = phase.until_ns
        market.day_close_ns = phase.day_close_ns
        set_class_hours(self.state, self.recorder, market, phase)
        if (phase.open, phase.trading_day) != (market.is_open, market.trading_day):
            self.recorder.record(MarketChanged(market.name, phase.open, phase.trading_day))
            steps = drop_flat(self.state, market)
            self.long_work.start(SlicedJob("dropping flat positions", "", steps))


def _resolve(request: OrderRequest) -> Refusal | None:
    """A failure to resolve refuses the request, as a validator's failure does."""
    try:
        requests.resolve(request)
    except Exception as error:
        return failed(error)
    return None

"""Price-time matching. An incoming order joins its book, then trades at the resting prices.

A match that is too long for one step is postponed, and goes on in slices. Until it is done, each
order that comes to that book is accepted and waits its turn, so the trades are the same.
"""

from collections.abc import Iterator
from typing import Final

from strikegate.matching.combination_matcher import CombinationMatcher
from strikegate.matching.conditions import (
    MOST_TRADES_AT_ONCE,
    NOT_FILLED,
    NOT_TRADING,
    TOO_MANY_TRADES,
    crosses,
    end_if_immediate,
    least_fill,
)
from strikegate.matching.self_match import SELF_MATCH, is_self_match, to_cancel
from strikegate.model.commands import DAY
from strikegate.model.events import CANCELLED, MatchPostponed, MatchResumed
from strikegate.model.reasons import Refusal
from strikegate.state.back_end import WOULD_OPEN, BackEnd
from strikegate.state.book import BookSide
from strikegate.state.combinations import CombinationOrder
from strikegate.state.instruments import LiveSeries
from strikegate.state.long_work import SlicedJob
from strikegate.state.order_request import OrderRequest
from strikegate.state.orders import Order
from strikegate.state.positions import Position
from strikegate.state.recorder import Recorder

WOULD_TAKE: Final = "POST_ONLY: it would have traded when its turn came"
_WAITING_JOB: Final = "a long match"
_WORK_PER_TRADE: Final = 2
"""A trade has two fills, each with its postings and its report."""


class Matcher(BackEnd):
    def __init__(self, recorder: Recorder) -> None:
        super().__init__(recorder)
        self._has_job = False
        self._combinations = CombinationMatcher(recorder)
        recorder.add_component(self._combinations)

    def submit(self, request: OrderRequest) -> Refusal | None:
        """Records `OrderAccepted`; for each trade, `Filled` for the resting order and then for
        this one; and `OrderEnded` for an immediate order's remainder or a self-match.
        """
        order = self.recorder.accept(request)
        if isinstance(order, CombinationOrder):
            self._combinations.enter(order)
        else:
            self._enter(order)
        if order.position.series.strategies is not None:
            self._uncross(order)
        return None

    def amend(self, order: Order, request: OrderRequest) -> Refusal | None:
        """Records `OrderAmended`, then trades the order if its new price crosses."""
        price = order.price
        self.recorder.amend(order, self.amendment(order, request))
        if isinstance(order, CombinationOrder):
            if order.leaves and order.price != price:
                self._combinations.enter(order)
        elif order.leaves and order.price != price:
            self._enter(order)
        self._uncross(order)
        return None

    def quote(self, request: OrderRequest) -> Refusal | None:
        """Records `QuoteAccepted`, then trades the bid and the offer as orders."""
        position = self.recorder.quote(self.quotation(request))
        bid, ask = position.bid, position.ask
        if bid is not None and bid.leaves:
            self._enter(bid)
        if ask is not None and ask.leaves:
            self._enter(ask)
        if position.series.strategies is not None:
            sides = [order for order in (position.bid, position.ask) if order is not None]
            self._combinations.outrights_rested(sides)
        return None

    def resume(self) -> None:
        if self.state.busy_series and not self._has_job:
            self._has_job = True
            self.state.long_work.add(SlicedJob(_WAITING_JOB, "", self._match_all_waiting()))
        self._combinations.resume()

    def _enter(self, order: Order) -> None:
        series = order.position.series
        was_busy = series.book.waiting is not None
        if was_busy or not self._match(order):
            self.recorder.record(MatchPostponed(order.order_id))
            # Each that joins the line lets two go, so that it shortens however fast they come.
            if was_busy and self._match_next(series):
                self._match_next(series)
            self.resume()

    def _uncross(self, order: Order) -> None:
        """Fill the resting combinations that this order, now at rest, has brought within reach."""
        if order.position.series.strategies is not None:
            if isinstance(order, CombinationOrder):
                self._combinations.check([])
            elif order.leaves:
                self._combinations.outrights_rested([order])

    def _match_all_waiting(self) -> Iterator[int]:
        state, long_work = self.state, self.state.long_work
        while state.busy_series:
            for series in list(state.busy_series.values()):
                long_work.spent = 0
                while self._match_next(series) and not long_work.is_long(long_work.spent):
                    long_work.spent += 1
                yield max(1, 2 * long_work.spent)
        self._has_job = False

    def _match_next(self, series: LiveSeries) -> bool:
        """Match the first order that waits. Returns whether the next one may follow at once."""
        book, recorder = series.book, self.recorder
        waiting = book.waiting
        if not waiting:
            book.waiting = None
            self.state.busy_series.pop(series.symbol, None)
            self._combinations.line_ended(series)
            return False
        order = waiting[0]
        if not order.final_status and self.state.sweeps.sweep_of(order) is None:
            best = self.state.sweeps.best(book, _opposite(order))
            cause = _why_not_to_trade(order)
            if cause and best is not None and crosses(order, best.price):
                recorder.end(order, CANCELLED, "", cause)
            elif (cause and best is not _opposite(order).best()) or not self._match(order):
                return False
            elif order.leaves:
                recorder.record(MatchResumed(order.order_id, series.symbol))
                self._uncross(order)
                return True
        waiting.popleft()
        return True

    def _match(self, incoming: Order) -> bool:
        """Trade it, and end what cannot rest. Returns False if this step has no room for all."""
        if (
            incoming.time_in_force == DAY
            and incoming.instructions is None
            and not incoming.is_market
        ):
            return self._trade(incoming, 0)  # It has no condition, and what is left of it rests.
        least, cause = least_fill(incoming), ""
        if least:
            if not self.state.sweeps.clear(incoming.position.series.book):
                return False
            cause = _why_not_filled(incoming, least) if _is_offered(incoming, least) else NOT_FILLED
        if not cause and not self._trade(incoming, least):
            return False
        end_if_immediate(self.recorder, incoming, cause or NOT_FILLED)
        return True

    def _trade(self, incoming: Order, least: int) -> bool:
        """Returns False if it stopped for want of room, which it never does short of `least`."""
        recorder, opposite, sweeps = self.recorder, _opposite(incoming), self.state.sweeps
        long_work, met = self.state.long_work, 0
        while incoming.leaves:
            resting = opposite.best()
            if resting is not None and sweeps.pending and crosses(incoming, resting.price):
                resting = sweeps.best(incoming.position.series.book, opposite)
                if resting is not opposite.best():
                    return False
            if resting is None or not crosses(incoming, resting.price):
                break
            if met and incoming.cum_qty >= least and long_work.is_long(met * _WORK_PER_TRADE):
                long_work.spent += met * _WORK_PER_TRADE
                return False
            met += 1
            if is_self_match(incoming, resting):
                for order in to_cancel(incoming, resting):
                    recorder.end(order, CANCELLED, "", SELF_MATCH)
                continue
            trade_id = self.state.last_trade_id + 1
            quantity = incoming.leaves if incoming.leaves < resting.leaves else resting.leaves
            if resting.is_closing:
                # An earlier trade of this same match may have taken its position.
                quantity = min(quantity, resting.position.closable(resting.is_buy))
                if not quantity:
                    recorder.end(resting, CANCELLED, "", WOULD_OPEN)
                    continue
            if incoming.is_closing and incoming.is_aside:  # So may one made while it waited.
                quantity = min(quantity, incoming.position.closable(incoming.is_buy))
                if not quantity:
                    recorder.end(incoming, CANCELLED, "", WOULD_OPEN)
                    continue
            recorder.fill(resting, trade_id, resting.price, quantity, False)
            recorder.fill(incoming, trade_id, resting.price, quantity, True)
        if met > 1:
            long_work.spent += (met - 1) * _WORK_PER_TRADE
        return True


def _why_not_to_trade(order: Order) -> str:
    """Why an order that has waited may now only rest, or a blank."""
    option_class = order.position.series.option_class
    if option_class.halts or not option_class.market.is_open:
        return NOT_TRADING
    return WOULD_TAKE if order.instructions is not None and order.instructions.post_only else ""


def _opposite(order: Order) -> BookSide:
    book = order.position.series.book
    return book.asks if order.is_buy else book.bids


def _is_offered(incoming: Order, wanted: int) -> bool:
    """Whether the levels' totals cover `wanted`. It spares a walk of a deep queue."""
    for level in reversed(_opposite(incoming).levels):
        if wanted <= 0 or not crosses(incoming, level.price):
            break
        wanted -= level.quantity
    return wanted <= 0


def _why_not_filled(incoming: Order, wanted: int) -> str:
    """Why trading would not fill at least `wanted`, or a blank if it would. It changes nothing."""
    traded: dict[Position, int] = {}
    met = 0
    for level in reversed(_opposite(incoming).levels):
        if not crosses(incoming, level.price):
            break
        resting: Order | None = level.first
        while resting is not None:
            met += 1
            if met > MOST_TRADES_AT_ONCE:
                return TOO_MANY_TRADES
            if not is_self_match(incoming, resting):
                wanted -= _tradable(incoming, resting, traded)
                if wanted <= 0:
                    return ""
            elif incoming.position.account.self_match != "cancel-resting":
                return NOT_FILLED
            resting = resting.behind
    return NOT_FILLED


def _tradable(incoming: Order, resting: Order, traded: dict[Position, int]) -> int:
    """How much of a resting order could trade, after what `traded` has taken from positions."""
    position, quantity = resting.position, resting.leaves
    if position.closing is None or resting.is_opening:
        return quantity
    if resting.is_closing:
        quantity = min(
            quantity, max(0, position.closable(resting.is_buy) - traded.get(position, 0))
        )
    # A trade with itself leaves a net position as it was.
    if position is not incoming.position or position.is_omnibus:
        traded[position] = traded.get(position, 0) + quantity
    return quantity

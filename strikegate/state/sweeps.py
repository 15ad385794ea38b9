"""Sweeps: decisions to end many orders, which take effect before the orders have been ended.

A swept order stays live until its slice comes, but it cannot trade and is not shown. Whether an
order is swept follows from the journal alone, so it does not matter when a book is cleared of them.
"""

from collections.abc import Iterable, Iterator
from typing import Final

from strikegate.model.commands import Selection
from strikegate.model.events import OrderScope, SweepStarted
from strikegate.model.numbers import Scaled
from strikegate.state.book import Book, BookSide, Level
from strikegate.state.combinations import CombinationOrder, series_of
from strikegate.state.instruments import LiveSeries
from strikegate.state.long_work import LongWork
from strikegate.state.orders import Order

SET_ASIDE_PER_WORK: Final = 5
"""Setting this many orders aside takes about as long as ending one."""


class OrderFilter:
    """An `OrderScope` with plain attributes, since it is tried on every order."""

    def __init__(self, scope: OrderScope) -> None:
        self._participant = scope.participant
        self._session = scope.session
        self._account = scope.account
        self._symbol = scope.symbol
        self._underlying = scope.underlying
        self._is_buy = scope.is_buy
        self._orders = scope.orders
        self._quotes = scope.quotes
        self._may_close = scope.may_close
        self._has_band = scope.outside is not None
        self._low, self._high = scope.outside or (0, 0)
        self._expires_by_ns = scope.expires_by_ns
        self._expires_after_ns = scope.expires_after_ns

    def matches(self, order: Order, price: Scaled) -> bool:
        account = order.position.account
        if (
            not (self._quotes if order.is_quote else self._orders)
            or (self._participant and self._participant != account.participant.name)
            or (self._session and self._session != order.source.name)
            or (self._account and self._account != account.name)
            or (self._has_band and self._low <= price <= self._high)
            or (self._expires_by_ns and order.expires_ns > self._expires_by_ns)
            or (self._expires_after_ns and order.expires_ns <= self._expires_after_ns)
        ):
            return False
        if isinstance(order, CombinationOrder):
            return self._matches_combination(order)
        return self._matches_outright(order)

    def _matches_outright(self, order: Order) -> bool:
        series = order.position.series
        if (
            (self._is_buy is not None and self._is_buy != order.is_buy)
            or (self._may_close and order.is_opening)
            or (self._symbol and self._symbol not in (series.symbol, series.option_class.code))
        ):
            return False
        return self._is_on_underlying(series)

    def _matches_combination(self, order: CombinationOrder) -> bool:
        """It goes with any of its legs, but a leg's band says nothing of its net price."""
        if self._may_close:
            return any(self._matches_outright(leg) for leg in order.legs)
        legs = series_of(order)
        if self._is_buy is not None and self._is_buy != order.is_buy_as_sent():
            return False
        if self._symbol not in ("", order.symbol()) and (
            self._has_band
            or not any(self._symbol in (leg.symbol, leg.option_class.code) for leg in legs)
        ):
            return False
        return any(self._is_on_underlying(leg) for leg in legs)

    def _is_on_underlying(self, series: LiveSeries) -> bool:
        return not self._underlying or self._underlying in (
            series.option_class.spec.underlying,
            series.underlying.code,
        )


def scope_of(selection: Selection, session: str = "", quotes: bool = True) -> OrderScope:
    return OrderScope(
        session=session,
        account=selection.account,
        symbol=selection.symbol,
        underlying=selection.underlying,
        is_buy=selection.is_buy,
        quotes=quotes,
    )


class Sweep:
    def __init__(self, started: SweepStarted) -> None:
        self.started = started
        self.prelude: Iterable[int] = ()
        """Long work that its job does before it ends any order."""
        self._last_order_id = started.last_order_id
        self._filter = OrderFilter(started.scope)

    def covers(self, order: Order) -> bool:
        return self.covers_at(order, order.price)

    def covers_at(self, order: Order, price: Scaled) -> bool:
        return order.order_id <= self._last_order_id and self._filter.matches(order, price)


_NONE: Final[list[Sweep]] = []


class Sweeps:
    def __init__(self, long_work: LongWork) -> None:
        self._long_work = long_work
        self._clearing: dict[Book, Iterator[int]] = {}
        self.pending: dict[int, Sweep] = {}
        """By number, oldest first."""
        self.hides = True
        """False upstream, where an order can trade until the venue confirms its cancel."""
        self._version = 0
        self._new: dict[int, Sweep] = {}
        # A new close for every series can start thousands, so they are kept by series or class.
        self._by_symbol: dict[str, list[Sweep]] = {}

    def start(self, event: SweepStarted) -> None:
        sweep = self.pending[event.number] = self._new[event.number] = Sweep(event)
        self._by_symbol.setdefault(event.scope.symbol, []).append(sweep)
        self._version += 1
        self._clearing.clear()

    def end(self, number: int) -> None:
        sweep = self.pending.pop(number)
        self._new.pop(number, None)
        symbol = sweep.started.scope.symbol
        self._by_symbol[symbol].remove(sweep)
        if not self._by_symbol[symbol]:
            del self._by_symbol[symbol]
        if not self.pending:
            self._clearing.clear()

    def take_new(self) -> list[Sweep]:
        """Hand over those whose slices have yet to be queued."""
        new, self._new = self._new, {}
        return list(new.values())

    def in_series(self, symbol: str) -> list[Sweep]:
        """Those whose scope names the series."""
        return self._by_symbol.get(symbol, _NONE)

    def sweep_of(self, order: Order) -> Sweep | None:
        """The earliest that covers the order."""
        found: Sweep | None = None
        series = order.position.series
        symbols = ["", series.symbol, series.option_class.code]
        if isinstance(order, CombinationOrder):
            symbols.append(order.symbol())
            for leg in series_of(order):
                symbols += [leg.symbol, leg.option_class.code]
        for symbol in symbols:
            for sweep in self._by_symbol.get(symbol, _NONE):
                if sweep.covers(order):
                    if found is None or sweep.started.number < found.started.number:
                        found = sweep
                    break
        return found

    def clear(self, book: Book) -> bool:
        """Set the book's swept orders aside, as far as this step allows. Returns whether all are.

        Each sweep costs a book one walk, which a later call takes up where this one left it.
        """
        if not self.pending or not self.hides or book.sweeps_version == self._version:
            return True
        long_work, steps = self._long_work, self._clearing.get(book)
        if steps is None:
            steps = self._clearing[book] = self._clearing_steps(book)
        for work in steps:
            long_work.spent += work
            if 0 < long_work.per_slice < long_work.spent:
                return False
        del self._clearing[book]
        book.sweeps_version = self._version
        return True

    def is_hidden(self, order: Order) -> bool:
        return self.hides and self.sweep_of(order) is not None

    def best(self, book: Book, side: BookSide) -> Order | None:
        """The first order on a side that can trade; None too if it lies behind very many swept."""
        order, passed = side.best(), 0
        while order is not None and self.pending and self.is_hidden(order):
            passed += 1
            if self._long_work.is_long(passed // SET_ASIDE_PER_WORK):
                order = None
                break
            book.set_aside(order)
            order = side.best()
        if passed:
            self._long_work.spent += passed // SET_ASIDE_PER_WORK
        return order

    def _clearing_steps(self, book: Book) -> Iterator[int]:
        passed, per_step = 0, max(1, self._long_work.per_slice // 10)
        for level in book.bids.levels[::-1] + book.asks.levels[::-1]:
            order = _first(level)
            while order is not None:
                behind = order.behind
                if self.sweep_of(order) is not None:
                    book.set_aside(order)
                order, passed = behind, passed + 1
                if passed % per_step == 0:
                    cl_ord_id = "" if order is None else order.cl_ord_id
                    yield 1 + per_step // SET_ASIDE_PER_WORK
                    # Meanwhile it may have left the level, or been amended to the back of it.
                    if order is not None and (order.level, order.cl_ord_id) != (level, cl_ord_id):
                        order = _first(level)


def _first(level: Level) -> Order | None:
    """None for a level that has been emptied."""
    return level.first if level.first.level is level else None

"""Listens for trades and book changes, and marks their topics for the publisher."""

from collections import deque
from typing import Final

from mypy_extensions import mypyc_attr

from strikegate.clearing.events import TradeBusted
from strikegate.gateway.market_data.publisher import Publisher
from strikegate.model.events import (
    CombinationBusted,
    CombinationFilled,
    Event,
    Filled,
    SeriesDelisted,
)
from strikegate.model.numbers import Scaled
from strikegate.state.combinations import CombinationOrder
from strikegate.state.interfaces import EventListener
from strikegate.state.orders import Order
from strikegate.state.positions import Position

MAX_TRADES: Final = 500
"""How far a subscriber may fall behind in one series before it misses trades."""


@mypyc_attr(free_list_len=1, acyclic=True)
class Trade:
    def __init__(
        self, trade_id: int, price: Scaled, quantity: int, at_ns: int, busted: bool = False
    ) -> None:
        self.trade_id = trade_id
        self.price = price
        self.quantity = quantity
        self.at_ns = at_ns
        self.busted = busted
        self.block = False


class Tape:
    """One series' last trade, and its recent trades and busts."""

    def __init__(self) -> None:
        self.last: Trade | None = None
        self.count = 0
        self.recent: deque[Trade] | None = None
        """Kept only while somebody subscribes."""

    def since(self, count: int) -> list[Trade]:
        return list(self.recent)[count - self.count :] if self.recent and count < self.count else []


class Tapes(EventListener):
    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self.by_symbol: dict[str, Tape] = {}

    def on_filled(self, order: Order, fill: Filled) -> None:
        if fill.aggressor:
            trade = Trade(fill.trade_id, fill.price, fill.quantity, self._publisher.state.now_ns)
            tape = self._add(order.position.series.symbol, trade)
            if not fill.first_leg:
                tape.last = trade
        elif fill.block and order.is_buy:
            trade = Trade(fill.trade_id, fill.price, fill.quantity, self._publisher.state.now_ns)
            trade.block = True
            self._add(order.position.series.symbol, trade)

    def on_combination_filled(self, order: CombinationOrder, fill: CombinationFilled) -> None:
        if fill.aggressor:
            trade = Trade(fill.first_leg, fill.price, fill.quantity, self._publisher.state.now_ns)
            self._add(order.symbol(), trade).last = trade

    def on_event(self, event: Event) -> None:
        if isinstance(event, TradeBusted):
            side = event.sides[0]
            trade = Trade(side.trade_id, side.price, side.quantity, side.at_ns, busted=True)
            trade.block = side.block
            self._bust(side.symbol, trade)
        elif isinstance(event, CombinationBusted) and event.aggressor and event.strategy:
            now_ns = self._publisher.state.now_ns
            self._bust(
                event.strategy,
                Trade(event.first_leg, event.price, event.quantity, now_ns, busted=True),
            )
        elif isinstance(event, SeriesDelisted):
            state = self._publisher.state
            for symbol in [each for each in self.by_symbol if each not in state.series]:
                if symbol not in state.strategies.by_symbol:
                    del self.by_symbol[symbol]

    def _bust(self, symbol: str, trade: Trade) -> None:
        tape = self._add(symbol, trade)
        if tape.last is not None and tape.last.trade_id == trade.trade_id:
            tape.last = None

    def _add(self, symbol: str, trade: Trade) -> Tape:
        tape = self.by_symbol.get(symbol)
        if tape is None:
            tape = self.by_symbol[symbol] = Tape()
        if ("book", symbol) not in self._publisher.by_topic:
            tape.recent = None
            return tape
        if tape.recent is None:
            tape.recent = deque(maxlen=MAX_TRADES)
        tape.recent.append(trade)
        tape.count += 1
        self._publisher.mark(("book", symbol))
        return tape


class BookChanges(EventListener):
    def __init__(self, publisher: Publisher) -> None:
        self._mark = publisher.mark

    def on_accepted(self, order: Order) -> None:
        self._mark(("book", order.symbol()))

    def on_amended(self, order: Order, orig_cl_ord_id: str) -> None:
        self._mark(("book", order.symbol()))

    def on_ended(self, order: Order, cl_ord_id: str, cause: str) -> None:
        self._mark(("book", order.symbol()))

    def on_quoted(self, position: Position) -> None:
        self._mark(("book", position.series.symbol))

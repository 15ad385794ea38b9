"""Working orders, and the sessions that they came from."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

from mypy_extensions import mypyc_attr

from strikegate.model.instructions import Instructions
from strikegate.model.numbers import Scaled
from strikegate.state.order_index import OrderIndex, new_index

if TYPE_CHECKING:
    from strikegate.state.book import BookSide, Level
    from strikegate.state.order_expiry import Expiring
    from strikegate.state.positions import Position

MOST_IN_ONE_TABLE: Final = 4096


class OrderSource:
    """A source of requests: a FIX session, or a table that is being checked."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.participant: str | None = None
        """Whose accounts it may use; None allows any, as an offline check needs."""
        self.throttled = True
        self.orders: dict[str, Order] | OrderIndex = {}
        """Live orders, under both their first and their latest ClOrdID."""
        self.quotes: dict[int, Order] = {}
        self.open_orders = 0

    def split(self) -> None:
        """Move the orders out of a dict, before it is so large that growing would stall trading."""
        if isinstance(self.orders, dict):
            index = new_index()
            for cl_ord_id, order in self.orders.items():
                index[cl_ord_id] = order
            self.orders = index

    def entries(self) -> Iterator[tuple[str, Order]]:
        """Those of `orders`."""
        orders = self.orders
        if isinstance(orders, dict):
            yield from orders.items()
        else:
            for number in range(orders.part_count()):
                yield from orders.part(number)

    def any_order(self) -> Order | None:
        """Or a side of a quote."""
        for _, order in self.entries():
            return order
        return next(iter(self.quotes.values()), None)

    def live_orders(self) -> list[Order]:
        """Oldest first."""
        found = [order for key, order in self.entries() if key == order.first_cl_ord_id]
        return sorted(found, key=lambda order: order.order_id)


@mypyc_attr(free_list_len=1)
class Order:
    """An order, or one side of a quote."""

    # Uncompiled, an object of 30 attributes or more would keep them in a dict, which is slower.
    __slots__ = (
        "ahead", "behind", "cl_ord_id", "cum_qty", "cum_value", "expires_ns", "expiring",
        "final_status", "first_cl_ord_id", "instructions", "is_aside", "is_buy", "is_closing",
        "is_market", "is_opening", "is_quote", "leaves", "level", "meets_obligation", "order_id",
        "pending", "position", "price", "quantity", "queued_after", "queued_before", "reply_header",
        "reserved", "source", "time_in_force", "unit_cost",
    )  # fmt: skip

    def __init__(
        self,
        order_id: int,
        source: OrderSource,
        cl_ord_id: str,
        position: Position,
        is_buy: bool,
        quantity: int,
        price: Scaled,
        time_in_force: str,
        expires_ns: int,
    ) -> None:
        self.order_id = order_id
        self.source = source
        self.cl_ord_id = cl_ord_id
        self.first_cl_ord_id = cl_ord_id
        self.position = position
        self.is_buy = is_buy
        self.quantity = quantity
        self.price = price
        self.time_in_force = time_in_force
        self.expires_ns = expires_ns
        self.is_market = False
        self.is_quote = False
        self.reply_header = ""
        self.meets_obligation = True
        self.instructions: Instructions | None = None
        self.is_closing = False
        self.is_opening = False
        """Whether it is an omnibus account's, and never closes a position."""
        self.leaves = quantity
        self.cum_qty = 0
        self.cum_value: Scaled = 0
        """The sum of price x quantity over its fills."""
        self.final_status = ""
        """Its final status; blank while it is live."""
        self.pending = ""
        """What an outside venue has yet to confirm: "new", "cancel" or "replace"."""
        self.reserved = 0
        self.unit_cost: Scaled = 0
        self.is_aside = False
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None
        self.expiring: Expiring | None = None
        self.queued_before: Order | None = None
        self.queued_after: Order | None = None
        """With the last two, its place in the expiry queue."""

    def instruct(self, instructions: Instructions | None) -> None:
        """Set the instructions. Its position effect may not change while it is open."""
        if instructions is not None:
            self.instructions = instructions
            self.is_closing = instructions.position_effect == "close"
            self.is_opening = self.position.is_omnibus and instructions.position_effect == "open"

    def symbol(self) -> str:
        """That of the book which it is in."""
        return self.position.series.symbol

    def cost_at(self, price: Scaled) -> Scaled:
        """The most cash that one unit of it can take, with this limit."""
        return self.position.unit_cost(self.is_buy, price)

    def side(self) -> BookSide:
        book = self.position.series.book
        if self.is_aside:
            return book.aside
        return book.bids if self.is_buy else book.asks

    def reserve(self, quantity: int, unit_cost: Scaled) -> None:
        """Hold exposure and cash for `quantity` contracts, in place of what was held before."""
        position, before = self.position, self.reserved
        if self.is_buy:
            position.open_buy_qty += quantity - before
        else:
            position.open_sell_qty += quantity - before
        if self.is_closing:
            position.count_closing(self, quantity)
        elif self.is_opening:
            if self.is_buy:
                position.opening_buy_qty += quantity - before
            else:
                position.opening_sell_qty += quantity - before
        if position.unpaid is not None:
            signed, premium = (
                quantity if self.is_buy else -quantity,
                position.series.premium(self.price),
            )
            position.unpaid.count_order(self.order_id, signed, premium)
        position.recount()
        position.reserve_cash(quantity * unit_cost - before * self.unit_cost)
        self.reserved = quantity
        self.unit_cost = unit_cost

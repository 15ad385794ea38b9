"""An order, amendment or quote on its way through the validators to the back end."""

from datetime import date

from mypy_extensions import mypyc_attr

from strikegate.model.commands import DAY, FILL_OR_KILL, IMMEDIATE_OR_CANCEL
from strikegate.model.events import RefusedSide
from strikegate.model.instructions import Instructions
from strikegate.model.numbers import ONE, Scaled
from strikegate.model.reasons import Refusal
from strikegate.state.instruments import LiveSeries
from strikegate.state.limits import NearMiss
from strikegate.state.orders import Order, OrderSource
from strikegate.state.package import Package
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Position
from strikegate.state.state import State


@mypyc_attr(free_list_len=1, acyclic=True)
class RequestSide:
    """An order, or one side of a quote."""

    def __init__(self, is_buy: bool, price: Scaled | None, size: Scaled) -> None:
        self.is_buy = is_buy
        self.priced = price is not None
        self.price: Scaled = price or 0
        self.size = size
        """The quantity as it was sent."""
        self.quantity = size // ONE
        self.name = "price"

    def is_whole(self) -> bool:
        return self.size == self.quantity * ONE


@mypyc_attr(free_list_len=1)
class OrderRequest:
    """Built and resolved by `trading.requests`. Validators only read it."""

    # Uncompiled, an object of 30 attributes or more would keep them in a dict, which is slower.
    __slots__ = (
        "account", "account_name", "amends", "expires_ns", "good_till", "has_account", "has_series",
        "instructions", "is_market", "is_quote", "leg_of", "meets_obligation", "near_miss",
        "open_buy_qty", "open_sell_qty", "position", "released_cost", "reply_header", "request_id",
        "series", "shadow_refusal", "sides", "source", "state", "symbol", "throttled",
        "time_in_force", "unsupported", "worst_buy_qty", "worst_sell_qty",
    )  # fmt: skip

    # Set only if `has_account`, and the other two only if `has_series`. The rules that refuse
    # for want of them are decisive, so no later rule finds one unset.
    account: LiveAccount
    series: LiveSeries
    position: Position

    def __init__(
        self,
        state: State,
        source: OrderSource,
        request_id: str,
        account_name: str,
        symbol: str,
        sides: list[RequestSide],
    ) -> None:
        self.state = state
        self.source = source
        self.request_id = request_id
        self.account_name = account_name
        self.symbol = symbol
        self.sides = sides
        self.is_quote = False
        self.is_market = False
        self.reply_header = ""
        self.unsupported = ""
        self.instructions: Instructions | None = None
        self.time_in_force = DAY
        self.good_till: date | int | None = None
        self.amends: Order | None = None
        self.throttled = source.throttled
        """Whether it counts toward message rates."""
        self.has_account = False
        self.has_series = False
        self.expires_ns = 0
        self.meets_obligation = True
        self.near_miss: NearMiss | None = None
        self.leg_of: Package | None = None
        """Set while a house limit judges it as a leg."""
        self.shadow_refusal: Refusal | None = None
        """What a limit on trial would have said. The order manager sets this and the above."""
        # The position's working quantities if this were accepted.
        self.open_buy_qty = 0
        self.open_sell_qty = 0
        self.worst_buy_qty = 0
        self.worst_sell_qty = 0
        self.released_cost: Scaled = 0

    def project_exposure(self, position: Position) -> None:
        """Work out the position's open quantities as they would be if this were accepted."""
        self.position = position
        self.open_buy_qty = position.open_buy_qty
        self.open_sell_qty = position.open_sell_qty
        # At an outside venue the last quote can still trade until this one arrives.
        if self.is_quote and not self.state.forwards:
            self._release(position.bid)
            self._release(position.ask)
        elif self.amends is not None:
            self._release(self.amends)
        for side in self.sides:
            if side.is_buy:
                self.open_buy_qty += self.open_qty(side)
            else:
                self.open_sell_qty += self.open_qty(side)
        if position.is_omnibus:
            self.worst_buy_qty = position.gross_qty(
                True, self.open_buy_qty, self._opening_qty(True)
            )
            self.worst_sell_qty = position.gross_qty(
                False, self.open_sell_qty, self._opening_qty(False)
            )
        else:
            self.worst_buy_qty = self.open_buy_qty
            self.worst_sell_qty = self.open_sell_qty

    def open_qty(self, side: RequestSide) -> int:
        """What would be left to trade. An amendment's quantity includes what has been filled."""
        quantity = side.quantity if self.amends is None else side.quantity - self.amends.cum_qty
        return quantity if quantity > 0 else 0

    def is_buy_as_sent(self) -> bool:
        return self.sides[0].is_buy

    def sides_as_sent(self) -> tuple[RefusedSide, ...]:
        return tuple(
            [
                RefusedSide(side.is_buy, side.size, side.price if side.priced else None)
                for side in self.sides
            ]
        )

    def is_closing(self) -> bool:
        return self.instructions is not None and self.instructions.position_effect == "close"

    def is_marked_open(self) -> bool:
        return self.instructions is not None and self.instructions.position_effect == "open"

    def is_opening(self) -> bool:
        """Whether it is an omnibus account's, and never closes a position."""
        return self.position.is_omnibus and self.is_marked_open()

    def may_close_qty(self, is_buy: bool) -> int:
        """What the position's `may_close_qty` would be if this were accepted."""
        return (self.open_buy_qty if is_buy else self.open_sell_qty) - self._opening_qty(is_buy)

    def is_immediate(self) -> bool:
        """Whether it never rests."""
        return self.is_market or self.time_in_force in (IMMEDIATE_OR_CANCEL, FILL_OR_KILL)

    def opens(self, side: RequestSide) -> bool:
        """Whether this side, with the account's other working orders, does more than close."""
        position = self.position
        if position.is_omnibus:
            is_buy = side.is_buy
            return self.is_opening() or self.may_close_qty(is_buy) > position.closable(is_buy)
        held = position.quantity
        return held + self.open_buy_qty > 0 if side.is_buy else self.open_sell_qty > held

    def only_closes(self) -> bool:
        return not any(self.opens(side) for side in self.sides)

    def market_price(self, is_buy: bool) -> Scaled | None:
        """The price at which an order would start to trade, or else the series' latest price."""
        series = self.series
        if self.state.forwards:  # the books here hold only our own orders
            return (series.ask if is_buy else series.bid) or series.price
        book = series.book
        best = self.state.sweeps.best(book, book.asks if is_buy else book.bids)
        return series.price if best is None else best.price

    def _opening_qty(self, is_buy: bool) -> int:
        position, amends = self.position, self.amends
        quantity = position.opening_buy_qty if is_buy else position.opening_sell_qty
        if self.is_opening() and self.sides[0].is_buy == is_buy:
            quantity += self.open_qty(self.sides[0]) - (0 if amends is None else amends.reserved)
        return quantity

    def _release(self, order: Order | None) -> None:
        if order is not None:
            self.released_cost += order.reserved * order.unit_cost
            if order.is_buy:
                self.open_buy_qty -= order.reserved
            else:
                self.open_sell_qty -= order.reserved

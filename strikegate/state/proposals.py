"""An order, amendment or quote on its way through the validators to the back end."""

from datetime import date

from strikegate.market.commands import DAY
from strikegate.market.numbers import ONE, Scaled
from strikegate.market.reasons import Refusal
from strikegate.state.listings import LiveSeries
from strikegate.state.orders import Order, Origin
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Position
from strikegate.state.state import State


class Leg:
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


class Proposal:
    # The validators that look these up set them, and nothing after those runs without them.
    account: LiveAccount
    series: LiveSeries
    position: Position

    def __init__(
        self,
        state: State,
        origin: Origin,
        request_id: str,
        account_name: str,
        symbol: str,
        legs: list[Leg],
    ) -> None:
        self.state = state
        self.origin = origin
        self.request_id = request_id
        self.account_name = account_name
        self.symbol = symbol
        self.legs = legs
        self.is_quote = False
        self.is_market = False
        self.route = ""
        self.unsupported = ""
        self.time_in_force = DAY
        self.good_till: date | int | None = None
        self.amends: Order | None = None
        self.throttled = origin.throttled
        """Whether it counts toward message rates."""
        self.expires_ns = 0
        self.meets_obligation = True
        self.shadow_refusal: Refusal | None = None
        # The position's working quantities if this were accepted.
        self.buying = 0
        self.selling = 0
        self.released_cost: Scaled = 0

    def place(self, position: Position) -> None:
        """Work out what would be working once this had replaced what it replaces."""
        self.position = position
        self.buying = position.buying
        self.selling = position.selling
        # At an outside venue the last quote can still trade until this one arrives.
        if self.is_quote and not self.state.forwards:
            self._release(position.bid)
            self._release(position.ask)
        elif self.amends is not None:
            self._release(self.amends)
        for leg in self.legs:
            if leg.is_buy:
                self.buying += self.working(leg)
            else:
                self.selling += self.working(leg)

    def working(self, leg: Leg) -> int:
        """An amendment's quantity includes what has been filled."""
        quantity = leg.quantity if self.amends is None else leg.quantity - self.amends.filled
        return quantity if quantity > 0 else 0

    def opens(self, leg: Leg) -> bool:
        """Whether the leg, with the account's other working orders, does more than close."""
        held = self.position.quantity
        return held + self.buying > 0 if leg.is_buy else self.selling > held

    def _release(self, order: Order | None) -> None:
        if order is not None:
            self.released_cost += order.reserved * order.unit_cost
            if order.is_buy:
                self.buying -= order.reserved
            else:
                self.selling -= order.reserved

"""House limit: the most premium that one order, or one side of a quote, can trade for."""

from typing import ClassVar

from strikegate.model.numbers import Scaled, show
from strikegate.model.reasons import Reason
from strikegate.state.leg_ranges import highest_at_once
from strikegate.state.limits import Limit
from strikegate.state.order_request import OrderRequest, RequestSide
from strikegate.validators.house_limit import HouseLimit


class OrderValue(HouseLimit):
    setting: ClassVar[str] = "max_order_value"
    reason: ClassVar[Reason] = Reason.ORDER_VALUE

    def measure(self, request: OrderRequest, limit: Limit) -> int:
        return largest_value(request)

    def describe(self, request: OrderRequest, limit: Limit, used: int) -> str:
        value = f"{show(used)} {request.series.option_class.currency}"
        return f"value {value} is above {show(limit.threshold)}, the cap of {limit}"


def largest_value(request: OrderRequest) -> Scaled:
    most = 0
    for side in request.sides:
        most = max(most, _most_value(request, side))
    return most


def _most_value(request: OrderRequest, side: RequestSide) -> Scaled:
    """What an amended order has traded already, and the most that the rest can."""
    series, amends = request.series, request.amends
    value, quantity = 0, side.quantity
    if amends is not None and amends.cum_qty:
        value = series.premium(amends.cum_value // amends.cum_qty) * amends.cum_qty
        quantity = request.open_qty(side)
    price, package = side.price, request.leg_of
    if package is not None and package.whole is not None and not request.state.forwards:
        strategy, whole = package.whole
        price = max(price, highest_at_once(request.state, strategy, whole, series))
    if side.is_buy or (request.instructions is not None and request.instructions.block):
        return value + series.premium(price) * quantity
    # A sale's price is the least that it fetches, not the most.
    state, book, least = request.state, series.book, price
    if state.forwards:
        return value + series.premium(max(least, request.market_price(False) or 0)) * quantity
    # In a deep book some swept bids may be left, which can only overstate the value.
    state.sweeps.clear(book)
    levels = book.bids.levels
    if book.waiting is not None:
        least = max(least, book.highest_waiting_bid)
    if request.is_market:
        start = levels[-1].price if levels else series.price or 0
        return value + series.premium(max(least, start)) * quantity
    at = len(levels) - 1
    while at >= 0 and quantity > 0 and levels[at].price > least:
        taken = min(quantity, levels[at].quantity)
        value += series.premium(levels[at].price) * taken
        quantity -= taken
        at -= 1
    return value + series.premium(least) * quantity

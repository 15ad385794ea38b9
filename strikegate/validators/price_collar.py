"""House limit: how far above the series' latest price a buy may be, or below it a sale."""

from typing import ClassVar, Final

from strikegate.model.numbers import ONE, Scaled, times
from strikegate.model.reasons import MissingPriceError, Reason
from strikegate.state.limits import Limit
from strikegate.state.order_request import OrderRequest, RequestSide
from strikegate.validators.house_limit import HouseLimit

_BASIS_POINT: Final = ONE // 100


class PriceCollar(HouseLimit):
    setting: ClassVar[str] = "price_collar_percent"
    reason: ClassVar[Reason] = Reason.PRICE_COLLAR

    def measure(self, request: OrderRequest, limit: Limit) -> int:
        return furthest_through(request, _market(request))

    def threshold(self, request: OrderRequest, limit: Limit) -> int:
        return collar_width(limit, _market(request), request.series.option_class.tick)

    def describe(self, request: OrderRequest, limit: Limit, used: int) -> str:
        market, collar = _market(request), self.threshold(request, limit)
        side = next(each for each in request.sides if _through(each, market) > collar)
        text = request.series.option_class.show
        return (
            f"{side.name} {text(side.price)} is more than {text(collar)} "
            f"{'above' if side.is_buy else 'below'} the market, {text(market)} ({limit})"
        )


def furthest_through(request: OrderRequest, market: Scaled) -> Scaled:
    most = 0
    for side in request.sides:
        most = max(most, _through(side, market))
    return most


def collar_width(limit: Limit, market: Scaled, tick: Scaled) -> Scaled:
    """The wider of the two collars, for a series whose latest price is `market`."""
    percent = limit.collar_percent
    if percent % _BASIS_POINT:
        by_percent = times(market, percent) // 100
    else:  # The same, with a product that fits in a machine word.
        by_percent = market * (percent // _BASIS_POINT) // 10_000
    return max(by_percent, limit.collar_ticks * tick)


def _market(request: OrderRequest) -> Scaled:
    market = request.series.price
    if market is None:
        raise MissingPriceError(f"{request.series.symbol} has no price for the collar")
    return market


def _through(side: RequestSide, market: Scaled) -> Scaled:
    return side.price - market if side.is_buy else market - side.price

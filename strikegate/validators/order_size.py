"""House limit: contracts in one order or one side of a quote."""

from typing import ClassVar

from strikegate.model.reasons import Reason
from strikegate.state.limits import Limit
from strikegate.state.order_request import OrderRequest
from strikegate.validators.house_limit import HouseLimit


class OrderSize(HouseLimit):
    setting: ClassVar[str] = "max_order_quantity"
    reason: ClassVar[Reason] = Reason.ORDER_SIZE

    def measure(self, request: OrderRequest, limit: Limit) -> int:
        return largest_quantity(request)

    def describe(self, request: OrderRequest, limit: Limit, used: int) -> str:
        return f"quantity {used} is above {limit.threshold}, the cap of {limit}"


def largest_quantity(request: OrderRequest) -> int:
    most = 0
    for side in request.sides:
        most = max(most, side.quantity)
    return most

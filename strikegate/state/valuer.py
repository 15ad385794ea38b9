"""How the credit and loss limits value an account. `limits/valuation.py` does the work."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import mypyc_attr

from strikegate.model.numbers import Scaled

if TYPE_CHECKING:
    from strikegate.model.events import Filled
    from strikegate.state.order_request import OrderRequest
    from strikegate.state.orders import Order
    from strikegate.state.package import Package
    from strikegate.state.parties import LiveAccount
    from strikegate.state.positions import Funds


@mypyc_attr(allow_interpreted_subclasses=True)
class Valuer:
    """What the sums need of clearing. Amounts are in the base currency, unless they are cash.

    Each but `rate` raises MissingPriceError, for want of a price or a rate.
    """

    def rate(self, currency: str) -> Scaled:
        """What one unit is worth in the base currency, or 0 if no rate is stated."""
        raise NotImplementedError

    def in_base(self, amount: Scaled, currency: str) -> Scaled:
        raise NotImplementedError

    def outlays(self, funds: Funds) -> dict[str, Scaled]:
        """By standard class, the paid-for options of the day's start at their closes, and the net
        cost of today's trades, as cash. With the present cash they come to the opening worth.
        """
        raise NotImplementedError

    def credit(self, account: LiveAccount, class_code: str) -> Scaled:
        raise NotImplementedError

    def credit_with(self, request: OrderRequest, class_code: str) -> Scaled:
        raise NotImplementedError

    def credit_with_package(self, package: Package, class_code: str) -> Scaled:
        raise NotImplementedError

    def frees_margin(self, legs: list[OrderRequest], amount: Scaled) -> bool:
        """Whether filling these frees that much, even once every working purchase has filled."""
        raise NotImplementedError

    def loss(self, account: LiveAccount, class_code: str) -> Scaled:
        raise NotImplementedError

    def in_suspense(self, account: LiveAccount, class_code: str, is_loss: bool) -> Scaled:
        """What the fills in suspense that are likely to be its own add. It must have some."""
        raise NotImplementedError

    def fill_loss(self, order: Order, fill: Filled) -> Scaled:
        """What a fill has lost against the mark, with its fee."""
        raise NotImplementedError

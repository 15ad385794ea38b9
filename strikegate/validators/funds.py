"""Index Regulation 022, Currency Regulation 032, Stock Procedures H: cash covers the order."""

from typing import Final

from strikegate.model.numbers import Scaled, show
from strikegate.model.reasons import MissingPriceError, Reason, Refusal
from strikegate.state.order_request import OrderRequest, RequestSide
from strikegate.state.package import Package
from strikegate.state.positions import Funds
from strikegate.state.unpaid_premium import UnpaidPremium
from strikegate.validators.base import Validator

BY_UPPER_BOUND: Final = (
    "; judged by an upper bound on margin while the portfolio is being paired, so try again shortly"
)


class SufficientFunds(Validator):
    def check(self, request: OrderRequest) -> Refusal | None:
        if not request.account.funds_checked:
            return None
        position = request.position
        funds = position.funds
        extra = added_cost(request)
        try:
            loss = 0 if position.unpaid is None else added_loss(request, position.unpaid)
            # Try the running upper bound first: it passes most orders without pairing anything.
            added = position.worst_margin_bound(request.worst_buy_qty, request.worst_sell_qty)
            bound = funds.margin_upper_bound - position.margin_upper_bound + added
            needed = bound + funds.other_margin_upper_bound + loss + funds.reserved_cash + extra
            if added >= 0 and not funds.without_bound and needed <= funds.cash:
                return None
            return _check_exactly(request, extra, loss)
        except MissingPriceError as error:
            return Refusal(Reason.MISSING_PRICE, str(error))

    def check_package(self, package: Package) -> Refusal | None:
        if not package.legs[0].account.funds_checked:
            return None
        try:
            return _check_package(package)
        except MissingPriceError as error:
            return Refusal(Reason.MISSING_PRICE, str(error))


def _check_package(package: Package) -> Refusal | None:
    """Its cost, and the margin with every leg filled. Unfilled, it has changed nothing."""
    position, clearing = package.legs[0].position, package.legs[0].state.clearing
    traded, extra = position.funds, package.cost - package.released_cost
    loss, bound, has_bound = 0, traded.margin_upper_bound, not traded.without_bound
    for leg in package.legs:
        unpaid = leg.position.unpaid
        loss += 0 if unpaid is None else added_loss(leg, unpaid)
        added = leg.position.worst_margin_bound(leg.worst_buy_qty, leg.worst_sell_qty)
        bound += added - leg.position.margin_upper_bound
        has_bound = has_bound and added >= 0
    spare = traded.cash - traded.reserved_cash - extra
    if has_bound and bound + traded.other_margin_upper_bound + loss <= spare:
        return None
    bounds_taken, funds, cost = (
        clearing.bounds_taken(),
        clearing.margin_funds(position),
        package.cost,
    )
    if funds is not traded:  # Premium and fees stay in the trading currency.
        margin = clearing.funds_margin(traded)
        if extra > 0 and margin > spare:
            return _refusal(traded, margin, extra, clearing.bounds_taken() == bounds_taken)
        extra = cost = 0
    free = funds.cash - funds.reserved_cash - extra
    margin = clearing.package_margin(package, True) + loss
    if margin <= free:
        return None
    # An account short of cash may still close, if it can pay and frees more than it spends.
    if free >= 0 and not any(leg.opens(leg.sides[0]) for leg in package.legs):
        taken = clearing.bounds_taken()
        if clearing.package_margin(package, False) - margin >= cost and (
            clearing.bounds_taken() == taken
        ):
            return None
    return _refusal(funds, margin, extra, clearing.bounds_taken() == bounds_taken)


def added_cost(request: OrderRequest) -> Scaled:
    """The premium and fees that it would reserve, less those of the orders that it replaces."""
    position, cost = request.position, -request.released_cost
    for side in request.sides:
        cost += request.open_qty(side) * position.unit_cost(side.is_buy, side.price)
    return cost


def added_loss(request: OrderRequest, unpaid: UnpaidPremium) -> Scaled:
    """What a futures-style request would lose at its limits, less the orders that it replaces."""
    position, clearing = request.position, request.state.clearing
    loss = sum([_side_loss(request, side) for side in request.sides])
    is_requote = request.is_quote and not request.state.forwards
    for order in (position.bid, position.ask) if is_requote else (request.amends, None):
        if order is not None and order.order_id in unpaid.working:
            quantity, premium = unpaid.working[order.order_id]
            loss -= clearing.order_loss(position, quantity, premium)
    return loss


def _side_loss(request: OrderRequest, side: RequestSide) -> Scaled:
    quantity = request.open_qty(side) if side.is_buy else -request.open_qty(side)
    premium = request.series.premium(side.price)
    return request.state.clearing.order_loss(request.position, quantity, premium)


def _check_exactly(request: OrderRequest, extra: Scaled, loss: Scaled) -> Refusal | None:
    position, clearing = request.position, request.state.clearing
    bounds_taken = clearing.bounds_taken()
    funds, cost = clearing.margin_funds(position), extra + request.released_cost
    if funds is not position.funds:  # Premium and fees stay in the trading currency.
        traded = position.funds
        margin = clearing.funds_margin(traded)
        if extra > 0 and margin + extra > traded.cash - traded.reserved_cash:
            return _refusal(traded, margin, extra, clearing.bounds_taken() == bounds_taken)
        extra = cost = 0
    free = funds.cash - funds.reserved_cash - extra
    margin = clearing.margin(position, request.worst_buy_qty, request.worst_sell_qty) + loss
    if margin <= free or _closes_and_pays_its_way(request, cost, free):
        return None
    return _refusal(funds, margin, extra, clearing.bounds_taken() == bounds_taken)


def _refusal(funds: Funds, margin: Scaled, extra: Scaled, is_exact: bool) -> Refusal:
    reserved = funds.reserved_cash + extra
    return Refusal(
        Reason.INSUFFICIENT_FUNDS,
        f"needs {show(margin + reserved)} {funds.currency} (margin {show(margin)}, premium and "
        f"fees {show(reserved)}) but has {show(funds.cash)}" + ("" if is_exact else BY_UPPER_BOUND),
    )


def _closes_and_pays_its_way(request: OrderRequest, cost: Scaled, free: Scaled) -> bool:
    """Whether it closes at no net cost. An account short of cash must be able to cut its risk."""
    side, position, clearing = request.sides[0], request.position, request.state.clearing
    if request.is_quote or request.opens(side):
        return False
    way, closing = 1 if side.is_buy else -1, request.may_close_qty(side.is_buy)
    before, after = way * (closing - request.open_qty(side)), way * closing
    if position.unpaid is not None:
        return clearing.frees_margin(position, before, after, cost + _side_loss(request, side))
    if side.is_buy:
        can_pay = free >= 0 or position.funds is not clearing.margin_funds(position)
        return can_pay and clearing.frees_margin(position, before, after, cost)
    pays_its_fee = request.series.premium(side.price) >= position.unit_cost(False, side.price)
    return pays_its_fee and clearing.adds_no_margin(
        position, request.worst_buy_qty, request.worst_sell_qty
    )

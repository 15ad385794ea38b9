"""House limit: margin on what is held and working, and committed premium, over every currency.

It binds whether or not the account's funds are checked. What lowers the risk always passes,
but paying any price to close does not lower it.
"""

from typing import ClassVar

from strikegate.model.numbers import Scaled, show, times
from strikegate.model.reasons import MissingPriceError, Reason, UpperBoundError
from strikegate.state.coarse import Coarse
from strikegate.state.limits import Limit
from strikegate.state.meters import NO_BOUND, Meter
from strikegate.state.order_request import OrderRequest
from strikegate.state.package import Package
from strikegate.validators.funds import added_cost
from strikegate.validators.house_limit import HouseLimit


class CreditLimit(HouseLimit):
    setting: ClassVar[str] = "credit_limit"
    reason: ClassVar[Reason] = Reason.CREDIT_LIMIT
    adds_up_legs: ClassVar[bool] = True

    def measure(self, request: OrderRequest, limit: Limit) -> int:
        state, own = request.state, request.account
        meter = state.meters.ready(limit.party, own)
        package = request.leg_of
        if package is None:
            added = added_bound(request, added_cost(request))
        else:
            added = added_bound(request, package.cost - package.released_cost)
            added += sum([added_bound(leg, 0) for leg in package.legs if leg is not request])
        if meter.is_behind_a_jump and 4 * (meter.credit_bound + added) > limit.coarse_threshold:
            require_little_added(request, limit, meter, added)
        if meter.credit_bound + added <= limit.coarse_threshold:
            return 0
        return _measure_exactly(request, limit, meter)

    def lets_through(self, request: OrderRequest) -> bool:
        package = request.leg_of
        legs = [request] if package is None else package.legs
        try:
            return _lowers_risk(request) if package is None else _package_lowers_risk(package)
        except MissingPriceError:
            return all(_buys_back(leg) for leg in legs) and not _overpays(legs)

    def describe(self, request: OrderRequest, limit: Limit, used: int) -> str:
        base = request.state.reference.limit_policy.base_currency
        legs = [request] if request.leg_of is None else request.leg_of.legs
        is_dear = all(leg.only_closes() for leg in legs) and _overpays(legs)
        return (
            f"margin and committed premium would be {show(used)} {base}, "
            f"above {show(limit.threshold)}, the credit limit of {limit}"
        ) + ("; to close, ask a price nearer the mark" if is_dear else "")


def require_little_added(request: OrderRequest, limit: Limit, meter: Meter, added: Coarse) -> None:
    """Raise UpperBoundError if the party would have added over a tenth of the limit since a jump.

    Its sums are from before the jump, so it may be past the limit already.
    """
    if 10 * (meter.credit_bound + added - meter.credit_at_jump) > limit.coarse_threshold:
        request.state.meters.hurry()
        raise UpperBoundError(f"prices have jumped, and {limit} is still being revalued")


def added_bound(request: OrderRequest, cost: Scaled) -> Coarse:
    position, tally = request.position, request.account.tally
    bound = position.worst_margin_bound(request.worst_buy_qty, request.worst_sell_qty)
    if bound < 0 or position.unpaid is not None or tally is None:
        return NO_BOUND
    return tally.bound_in_base(position.funds, bound - position.margin_upper_bound + cost)


def _measure_exactly(request: OrderRequest, limit: Limit, meter: Meter) -> Scaled:
    state, code, own = request.state, limit.class_code, request.account.tally
    assert own is not None
    others = meter.exact(False, code)
    others.renew(state, own)
    bounds_taken, package = state.clearing.bounds_taken(), request.leg_of
    if package is None:
        used = own.valuer.credit_with(request, code)
    else:
        used = own.valuer.credit_with_package(package, code)
    if own.has_suspense:
        used += own.valuer.in_suspense(request.account, code, False)
    used += others.amount(own)
    is_exact = others.is_exact(own) and state.clearing.bounds_taken() == bounds_taken
    if used > limit.threshold and not is_exact:
        state.meters.hurry()
        raise UpperBoundError(f"the credit that {limit} uses is still being added up")
    return used


def _lowers_risk(request: OrderRequest) -> bool:
    """Whether it adds to no margin, and closes fairly, asks no more, or frees what it costs."""
    position, clearing = request.position, request.state.clearing
    if not clearing.adds_no_margin(position, request.worst_buy_qty, request.worst_sell_qty):
        return False
    cost = added_cost(request)
    if request.only_closes() and not _overpays([request]):
        return True
    # A covered sale with no fee costs nothing, but buying it back does, over and over.
    is_no_larger = (
        request.open_buy_qty <= position.open_buy_qty
        and request.open_sell_qty <= position.open_sell_qty
    )
    if cost <= 0 and is_no_larger and position.unpaid is None:
        return True
    side = request.sides[0]
    if request.is_quote or not side.is_buy:
        return False
    after, cost = request.open_buy_qty, cost + request.released_cost
    return _hedges([request], cost) and clearing.frees_margin(
        position, after - request.open_qty(side), after, cost
    )


def _hedges(legs: list[OrderRequest], cost: Scaled) -> bool:
    """Whether it pays its way beside the working orders. Two hedges cannot free one margin."""
    if any(leg.position.unpaid is not None or leg.position.is_omnibus for leg in legs):
        return False
    return legs[0].state.meters.valuer.frees_margin(legs, cost)


def _package_lowers_risk(package: Package) -> bool:
    clearing = package.legs[0].state.clearing
    filled, bounds_taken = clearing.package_margin(package, True), clearing.bounds_taken()
    freed = clearing.package_margin(package, False) - filled
    if freed < 0 or clearing.bounds_taken() != bounds_taken:
        return False
    if all(leg.only_closes() for leg in package.legs) and not _overpays(package.legs):
        return True
    cost = max(1, package.cost)
    return freed >= cost and _hedges(package.legs, cost)


def _overpays(legs: list[OrderRequest]) -> bool:
    """Whether these would run up a debt at a price far from the marks.

    The room is for a wide spread, and a market order's protection beyond it. With no mark nothing
    can be opened, so there is no round trip to repeat.
    """
    marks, paid, fair, is_unpaid = legs[0].state.marks, 0, 0, False
    for leg in legs:
        series = leg.series
        mark = marks.mark(series)
        if mark is None:
            return False
        is_unpaid = is_unpaid or leg.position.unpaid is not None
        room = mark // 2 + max(marks.forward(series) // 50, 20 * series.option_class.tick)
        for side in leg.sides:
            quantity, way = leg.open_qty(side), 1 if side.is_buy else -1
            paid += quantity * way * series.premium(side.price)
            fair += quantity * times(way * mark + room, series.contract_size)
    # A cheap sale of what has been paid for leaves nothing owing.
    return paid > fair and (paid > 0 or is_unpaid)


def _buys_back(request: OrderRequest) -> bool:
    return request.only_closes() and all(side.is_buy for side in request.sides)

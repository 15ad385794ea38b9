"""Index Regulation 027, Currency Regulation 038, CME 270A01.E: a holder's worst case."""

from strikegate.model.numbers import ONE, show
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.instruments import LiveClass
from strikegate.state.net_exposure import offsets_of
from strikegate.state.order_request import OrderRequest
from strikegate.state.package import Package
from strikegate.validators.base import Validator, of_leg


class PositionLimit(Validator):
    def check(self, request: OrderRequest) -> Refusal | None:
        series, position = request.series, request.position
        option_class, exposure = series.option_class, position.exposure
        limit = request.state.position_limit(request.account, option_class)
        if limit is None:
            return None
        if option_class.by_delta and (series.delta is None or exposure.without_delta):
            return _missing_delta(request)
        cap = limit * option_class.limit_unit
        long, short = position.worst_exposure(request.worst_buy_qty, request.worst_sell_qty)
        other_long, other_short = exposure.long - position.long, exposure.short - position.short
        if request.state.suspense.by_group:
            held_long, held_short = _in_suspense(request, option_class)
            other_long += held_long
            other_short += held_short
        if exposure.packages and max(other_long + long, other_short + short) > cap:
            offsets = offsets_of(exposure)
            other_long -= offsets.long
            other_short -= offsets.short
        # A direction that is over already may stay there; it may not rise.
        if long > position.long and other_long + long > cap:
            return _over(request, True, other_long + long, limit)
        if short > position.short and other_short + short > cap:
            return _over(request, False, other_short + short, limit)
        return None

    def check_package(self, package: Package) -> Refusal | None:
        judged = set()
        for index, leg in enumerate(package.legs):
            option_class, exposure = leg.series.option_class, leg.position.exposure
            if leg.state.position_limit(leg.account, option_class) is None:
                continue
            if option_class.by_delta and (leg.series.delta is None or exposure.without_delta):
                return of_leg(_missing_delta(leg), index, leg.symbol)
        for leg in package.legs:
            limit = leg.state.position_limit(leg.account, leg.series.option_class)
            if limit is not None and leg.position.exposure not in judged:
                judged.add(leg.position.exposure)
                if refusal := _net_refusal(package, leg, limit):
                    return refusal
        return None


def _net_refusal(package: Package, first: OrderRequest, limit: int) -> Refusal | None:
    """Judge the net effect on the limit group of one leg. It names the leg that adds most."""
    exposure, option_class = first.position.exposure, first.series.option_class
    cap = limit * option_class.limit_unit
    added_long, added_short = [], []
    for leg in package.legs:
        position = leg.position
        long, short = position.worst_exposure(leg.worst_buy_qty, leg.worst_sell_qty)
        added_long.append(long - position.long if position.exposure is exposure else 0)
        added_short.append(short - position.short if position.exposure is exposure else 0)
    held_long, held_short = _in_suspense(first, option_class)
    long, short = exposure.long + held_long, exposure.short + held_short
    if max(long + sum(added_long), short + sum(added_short)) <= cap:
        return None
    before, after = offsets_of(exposure), offsets_of(exposure, package)
    for is_long, added, was, total in (
        (True, added_long, long - before.long, long + sum(added_long) - after.long),
        (False, added_short, short - before.short, short + sum(added_short) - after.short),
    ):
        if total > cap and total > was:
            index = added.index(max(added))
            return of_leg(_over(first, is_long, total, limit), index, package.legs[index].symbol)
    return None


def _over(request: OrderRequest, is_long: bool, total: int, limit: int) -> Refusal:
    option_class = request.series.option_class
    if option_class.by_delta:
        what = f"{'long' if is_long else 'short'} delta"
        amount = show(-(-total * ONE // option_class.limit_unit))
    else:
        what = "long calls + short puts" if is_long else "short calls + long puts"
        amount = str(total)
    if _in_suspense(request, option_class)[0 if is_long else 1]:
        amount += " with the fills in suspense"
    return Refusal(
        Reason.POSITION_LIMIT,
        f"{what} would be {amount}, above {limit} "
        f"(holder {request.account.holder.name} in {option_class.limit_group})",
    )


def _missing_delta(request: OrderRequest) -> Refusal:
    series = request.series
    if series.delta is not None:
        series = next(
            position.series
            for account in request.account.holder.accounts
            for position in account.positions.values()
            if position.without_delta and position.exposure is request.position.exposure
        )
    detail = f"{series.symbol} has no delta, nor a volatility and an underlying price"
    return Refusal(Reason.MISSING_PRICE, detail)


def _in_suspense(request: OrderRequest, option_class: LiveClass) -> tuple[int, int]:
    return request.state.suspense.exposure(option_class.limit_group, request.state.marks)

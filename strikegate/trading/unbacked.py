"""Pulls working orders that passed their checks on a position which clearing has since changed."""

from collections.abc import Iterable

from strikegate.market.reasons import MissingPriceError, Reason
from strikegate.state.listings import LiveSeries
from strikegate.state.positions import Position
from strikegate.trading.desk import Desk
from strikegate.trading.selections import cancel_all


def cancel_unbacked(desk: Desk, series: LiveSeries, accounts: Iterable[str]) -> None:
    """Call after an exercise, assignment, bust or correction has moved these accounts' positions.

    An order that was to close may now open. If that is not allowed, the whole side goes.
    """
    for name in accounts:
        position = series.positions.get(name)
        if position is None:
            continue
        for is_buy in (True, False):
            if reason := _objection(desk, position, is_buy):
                orders = [
                    order
                    for order in series.book.orders()
                    if order.position is position and order.is_buy == is_buy
                ]
                detail = f"the position is now {position.quantity}, so the order would open one"
                cancel_all(desk, orders, f"{reason}: {detail}")


def _objection(desk: Desk, position: Position, is_buy: bool) -> Reason | None:
    working = position.buying if is_buy else position.selling
    if working <= max(0, -position.quantity if is_buy else position.quantity):
        return None
    account, funds = position.account, position.funds
    if any(party.limits.close_only for party in account.parties):
        return Reason.CLOSE_ONLY
    if is_buy:
        return None
    if (
        account.is_cash
        or position.series.option_class.shorts_barred
        or any(party.shorts_barred or party.limits.shorts_barred for party in account.parties)
    ):
        return Reason.SHORT_RESTRICTED
    if not account.funds_checked:
        return None
    try:
        margin = desk.state.clearer.margin(position, position.buying, position.selling)
    except MissingPriceError:
        return Reason.MISSING_PRICE
    return Reason.INSUFFICIENT_FUNDS if margin > funds.cash - funds.committed else None

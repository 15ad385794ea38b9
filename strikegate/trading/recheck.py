"""Cancels resting orders that were accepted on a position which clearing has since changed."""

from collections.abc import Iterable

from strikegate.model.events import OrderScope
from strikegate.model.reasons import MissingPriceError, Reason
from strikegate.state.instruments import LiveSeries
from strikegate.state.positions import Position
from strikegate.trading.closing_orders import trim_closing_orders
from strikegate.trading.mass_cancel import cancel_scope
from strikegate.trading.order_manager import OrderManager

MOST_VALUED = 250
"""An account with more positions is not valued in full."""


def recheck_resting_orders(
    manager: OrderManager, series: LiveSeries, accounts: Iterable[str]
) -> None:
    """Call after an exercise, assignment, bust or correction has moved these accounts' positions.

    An order that was to close may now open. If that is not allowed, the whole side goes.
    """
    for name in accounts:
        position = series.positions.get(name)
        if position is None:
            continue
        trim_closing_orders(manager, position)
        for is_buy in (True, False):
            if reason := _reason_to_cancel(manager, position, is_buy):
                scope = OrderScope(
                    account=name, symbol=series.symbol, is_buy=is_buy, may_close=True
                )
                detail = f"the position is now {position.describe()}, so the order would open one"
                cancel_scope(manager, scope, f"{reason}: {detail}")


def _reason_to_cancel(manager: OrderManager, position: Position, is_buy: bool) -> Reason | None:
    if position.may_close_qty(is_buy) <= position.closable(is_buy):
        return None
    account, funds = position.account, manager.state.clearing.margin_funds(position)
    code = position.series.option_class.standard_code
    if any(party.is_close_only(code) for party in account.parties):
        return Reason.CLOSE_ONLY
    if is_buy and position.unpaid is None:
        return None
    if not is_buy and (
        account.is_cash
        or position.series.option_class.shorts_barred
        or any(party.bars_shorts(code) for party in account.parties)
    ):
        return Reason.SHORT_RESTRICTED
    if not account.funds_checked:
        return None
    state, free = manager.state, funds.cash - funds.reserved_cash
    if state.long_work.per_slice and len(account.positions) > MOST_VALUED:
        # The orders could trade while it was valued in slices, so its running bound must do.
        is_known = account.bounds_version == state.bounds_version and not funds.without_bound
        bound = funds.margin_upper_bound + funds.other_margin_upper_bound
        return None if is_known and bound <= free else Reason.INSUFFICIENT_FUNDS
    try:
        margin = state.clearing.margin(
            position, position.worst_buy_qty(), position.worst_sell_qty()
        )
    except MissingPriceError:
        return Reason.MISSING_PRICE
    return Reason.INSUFFICIENT_FUNDS if margin > free else None

"""Turns a command into an `OrderRequest`, and resolves it for the validators.

All that is looked up or worked out for a request is done here, so no rule depends on another.
"""

from msgspec.structs import replace

from strikegate.model.commands import (
    FILL_OR_KILL,
    GOOD_TILL_CANCEL,
    GOOD_TILL_DATE,
    IMMEDIATE_OR_CANCEL,
    NewOrder,
    NewQuote,
)
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.instruments import LiveSeries
from strikegate.state.order_request import OrderRequest, RequestSide
from strikegate.state.orders import Order, OrderSource
from strikegate.state.positions import Position
from strikegate.state.state import State
from strikegate.trading.market_orders import protection_price
from strikegate.validators.supported import unsupported


def order_request(state: State, source: OrderSource, command: NewOrder) -> OrderRequest:
    sides = [RequestSide(command.is_buy, command.price, command.quantity)]
    request = OrderRequest(state, source, command.cl_ord_id, command.account, command.symbol, sides)
    take_terms(request, command)
    return request


def take_terms(request: OrderRequest, command: NewOrder) -> None:
    request.is_market = command.is_market
    request.time_in_force = command.time_in_force
    request.good_till = command.good_till
    request.reply_header = command.reply_header
    request.unsupported = command.unsupported
    request.instructions = command.instructions


def quote_request(state: State, source: OrderSource, command: NewQuote) -> OrderRequest:
    """A side is left out when it has no size and no price, or a price of zero."""
    bid = RequestSide(True, command.bid, command.bid_quantity)
    ask = RequestSide(False, command.ask, command.ask_quantity)
    bid.name, ask.name = "bid", "offer"
    sides = [bid, ask]
    if not (bid.price and ask.price):
        sides = [side for side in sides if side.price or side.size]
    request = OrderRequest(state, source, command.quote_id, command.account, command.symbol, sides)
    request.is_quote = True
    request.reply_header = command.reply_header
    request.unsupported = command.unsupported
    request.instructions = command.instructions
    if command.valid_until_ns is not None:
        request.time_in_force = GOOD_TILL_DATE
        request.good_till = command.valid_until_ns
    return request


def as_amendment(request: OrderRequest, order: Order, command: NewOrder) -> None:
    """Make it the order as it would stand. What the command leaves blank stays as it was."""
    request.amends = order
    request.account_name = command.account or order.position.account.name
    request.time_in_force = command.time_in_force or order.time_in_force
    if request.good_till is None and order.time_in_force == request.time_in_force == GOOD_TILL_DATE:
        request.good_till = order.expires_ns
    was, new = order.instructions, command.instructions
    if was is not None and new is not None:
        request.instructions = replace(
            new,
            position_effect=new.position_effect or was.position_effect,
            post_only=new.post_only or was.post_only,
            trader=new.trader or was.trader,
            parties=new.parties or was.parties,
        )
    elif was is not None:
        request.instructions = was


def resolve(request: OrderRequest, is_leg: bool = False, is_judged: bool = True) -> None:
    """Fill in the account, series, position, expiry time and a market order's price.

    What cannot be found is left for the validators to refuse.
    """
    state = request.state
    resolve_account(request)
    series = state.series.get(request.symbol)
    if series is None or not request.has_account:
        return
    request.series = series
    request.has_series = True
    position = state.position(request.account, series)
    if is_judged:
        _refresh_totals(request, position, is_leg)
    request.project_exposure(position)
    request.expires_ns = _expires_ns(request, series)
    if request.is_market and not request.sides[0].priced:
        side, price = request.sides[0], protection_price(request)
        if price is not None:
            side.price, side.priced, side.name = price, True, "protection price"


def resolve_account(request: OrderRequest) -> None:
    account, participant = (
        request.state.accounts.get(request.account_name),
        request.source.participant,
    )
    if account is not None and (participant is None or participant == account.participant.name):
        request.account = account
        request.has_account = True


def _refresh_totals(request: OrderRequest, position: Position, is_leg: bool) -> None:
    """Bring up to date the running totals that prices have left behind since they were used."""
    state, account, series = request.state, position.account, position.series
    if account.wait is not None:
        state.waits.give_way(account)
    if series.option_class.by_delta and position.exposure.modelled:
        contracts = 0
        for side in request.sides:
            contracts += abs(side.quantity)
        if is_leg or not state.is_clear_of_limit(position, contracts):
            state.refresh_deltas(position.exposure, account)
    if account.funds_checked and account.bounds_version != state.bounds_version:
        state.clearing.refresh_bounds(account)


def _expires_ns(request: OrderRequest, series: LiveSeries) -> int:
    """When it ends by itself: never after its series does, nor a quote after the day."""
    expires_ns, good_till = series.option_class.market.day_close_ns, request.good_till
    if request.time_in_force == GOOD_TILL_CANCEL:
        expires_ns = series.last_trading_ns
    elif request.time_in_force == GOOD_TILL_DATE and good_till is not None:
        named_ns = series.good_till_ns(good_till)
        expires_ns = min(named_ns, expires_ns) if request.is_quote else named_ns
    last_ns = series.last_trading_ns
    return expires_ns if expires_ns < last_ns else last_ns


def amendment_refusal(order: Order, request: OrderRequest) -> Refusal | None:
    """Refuse an amendment that changes what cannot be changed."""
    if refusal := unsupported(request):
        return refusal
    if request.account_name != order.position.account.name:
        fixed = "account"
    elif request.symbol != order.symbol():
        fixed = "series"
    elif request.sides[0].is_buy != order.is_buy:
        fixed = "side"
    elif request.is_market or order.is_market:
        fixed = "type"
    elif request.is_closing() != order.is_closing or (
        order.position.is_omnibus and request.is_marked_open() != order.is_opening
    ):
        fixed = "position effect"
    elif request.time_in_force in (IMMEDIATE_OR_CANCEL, FILL_OR_KILL):
        return Refusal(Reason.BAD_AMENDMENT, "a resting order cannot be made immediate")
    else:
        return None
    return Refusal(Reason.BAD_AMENDMENT, f"the {fixed} of an order cannot be changed")


def is_size_cut(order: Order, request: OrderRequest) -> bool:
    """Whether the amendment changes nothing but to lower the quantity, which no rule may refuse."""
    side, good_till = request.sides[0], request.good_till
    if not (0 < side.quantity < order.quantity and side.is_whole() and side.price == order.price):
        return False
    if request.time_in_force != order.time_in_force:
        return False
    if good_till is None:
        return True
    series = order.position.series
    named_ns = min(series.good_till_ns(good_till), series.last_trading_ns)
    if order.time_in_force == GOOD_TILL_DATE:
        return named_ns == order.expires_ns
    return named_ns >= order.expires_ns

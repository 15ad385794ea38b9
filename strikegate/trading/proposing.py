"""Commands as the proposals that the validators judge."""

from strikegate.market.commands import (
    FILL_OR_KILL,
    GOOD_TILL_DATE,
    IMMEDIATE_OR_CANCEL,
    NewOrder,
    NewQuote,
)
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.orders import Order, Origin
from strikegate.state.proposals import Leg, Proposal
from strikegate.state.state import State


def propose_order(state: State, origin: Origin, command: NewOrder) -> Proposal:
    legs = [Leg(command.is_buy, command.price, command.quantity)]
    proposal = Proposal(state, origin, command.cl_ord_id, command.account, command.symbol, legs)
    proposal.is_market = command.is_market
    proposal.time_in_force = command.time_in_force
    proposal.good_till = command.good_till
    proposal.route = command.route
    proposal.unsupported = command.unsupported
    return proposal


def propose_quote(state: State, origin: Origin, command: NewQuote) -> Proposal:
    """A side is left out when it has no size and no price, or a price of zero."""
    legs = []
    if command.bid or command.bid_quantity:
        legs.append(Leg(True, command.bid, command.bid_quantity))
        legs[-1].name = "bid"
    if command.ask or command.ask_quantity:
        legs.append(Leg(False, command.ask, command.ask_quantity))
        legs[-1].name = "offer"
    proposal = Proposal(state, origin, command.quote_id, command.account, command.symbol, legs)
    proposal.is_quote = True
    proposal.route = command.route
    if command.valid_until_ns is not None:
        proposal.time_in_force = GOOD_TILL_DATE
        proposal.good_till = command.valid_until_ns
    return proposal


def propose_amendment(state: State, order: Order, command: NewOrder) -> Proposal:
    proposal = propose_order(state, order.origin, command)
    proposal.amends = order
    proposal.account_name = command.account or order.position.account.name
    proposal.time_in_force = command.time_in_force or order.time_in_force
    if proposal.good_till is None and order.time_in_force == GOOD_TILL_DATE:
        proposal.good_till = order.expires_ns
    return proposal


def unamendable(order: Order, proposal: Proposal) -> Refusal | None:
    if proposal.unsupported:
        return Refusal(Reason.UNSUPPORTED_ORDER, proposal.unsupported)
    if proposal.account_name != order.position.account.name:
        fixed = "account"
    elif proposal.symbol != order.position.series.symbol:
        fixed = "series"
    elif proposal.legs[0].is_buy != order.is_buy:
        fixed = "side"
    elif proposal.is_market or order.is_market:
        fixed = "type"
    elif proposal.time_in_force in (IMMEDIATE_OR_CANCEL, FILL_OR_KILL):
        return Refusal(Reason.BAD_AMENDMENT, "a resting order cannot be made immediate")
    else:
        return None
    return Refusal(Reason.BAD_AMENDMENT, f"the {fixed} of an order cannot be changed")


def is_size_cut(order: Order, proposal: Proposal) -> bool:
    """Whether the amendment changes nothing but to lower the quantity, which no rule may refuse."""
    leg, good_till = proposal.legs[0], proposal.good_till
    if not (0 < leg.quantity < order.quantity and leg.is_whole() and leg.price == order.price):
        return False
    if proposal.time_in_force != order.time_in_force:
        return False
    if order.time_in_force != GOOD_TILL_DATE or good_till is None:
        return True
    series = order.position.series
    if not isinstance(good_till, int):
        market = series.option_class.market
        if good_till < market.trading_day:
            return False
        good_till = market.timetable.close_of(min(good_till, series.terms.expiry))
    return min(good_till, series.last_trading_ns) == order.expires_ns

"""The what-if operation: validates an order or quote against live state, and changes nothing."""

from datetime import date, datetime
from functools import partial
from typing import Annotated, Literal

from msgspec import Struct
from msgspec.structs import replace

from strikegate.errors import InputError
from strikegate.model.commands import DAY, GOOD_TILL_DATE, NewOrder, NewQuote
from strikegate.model.instructions import Instructions
from strikegate.model.reasons import Refusal
from strikegate.model.series_lookup import with_nearest
from strikegate.model.timestamps import to_ns
from strikegate.model.written_legs import read_written_legs
from strikegate.state.orders import OrderSource
from strikegate.web.api.operation import Call, OperationGroup
from strikegate.web.api.values import AccountName, Exact, Name, Request, Symbol, about, find, scaled

group = OperationGroup("What if")


class WhatIf(Request, kw_only=True):
    account: AccountName
    symbol: Symbol
    side: Literal["buy", "sell"] | None = None
    quantity: Exact | None = None
    price: Annotated[Exact | None, about("The limit, or a market order's protection price.")] = None
    order_type: Literal["limit", "market"] = "limit"
    time_in_force: Literal["day", "gtc", "gtd", "ioc", "fok"] | None = None
    good_till: date | None = None
    bid: Exact | None = None
    bid_quantity: Exact | None = None
    ask: Exact | None = None
    ask_quantity: Exact | None = None
    id: Annotated[Name, about("Comes back with the verdict.")] = "what-if"
    session: Annotated[Name, about("Judge it as this session's, with `id` as ClOrdID.")] | None = (
        None
    )
    position_effect: Literal["open", "close"] | None = None
    post_only: bool = False
    min_quantity: Exact | None = None
    all_or_none: bool = False
    expire_time: Annotated[datetime | None, about("A time, in place of `good_till`.")] = None
    legs: Annotated[str | None, about("A combination's, as +1 HKZ50.00F7, -1 HKZ55.00F7.")] = None


class WhatIfAnswer(Struct, omit_defaults=True):
    id: str
    verdict: Literal["accepted", "rejected"]
    reason: Annotated[str, about("The code that FIX would give; blank if accepted.")]
    detail: str
    reasons: Annotated[list[Refusal], about("Every reason that applies, the first one first.")]
    shadow: Annotated[str, about("If accepted, what a limit in shadow would have said.")] = ""


@group.question
async def check(call: Call, asked: WhatIf) -> WhatIfAnswer:
    """Judge an order or a quote against live state, changing nothing.

    An order has side, quantity and price. A quote has bid, ask and their quantities. With legs, the
    symbol is their class.
    """
    ask = partial(call.service.ask, name="check")
    return await call.wait_for(ask, partial(_judge, call, asked))


def _judge(call: Call, asked: WhatIf) -> WhatIfAnswer:
    source = OrderSource("")
    if asked.session is not None:
        find("session", asked.session, call.service.runner.sessions)
        client = call.service.gateway.clients.get(asked.session)
        if client is None or not client.trades:
            raise InputError(f"session {asked.session} does not trade")
        source = client.source
    asked = replace(asked, account=call.lookup.account(asked.account))
    command = _command(asked)
    if asked.legs is not None:
        if isinstance(command, NewQuote):
            raise InputError("a quote has no legs")
        try:
            command.legs = read_written_legs(asked.legs, call.lookup.find)
        except ValueError as error:
            raise InputError(f"legs: {error}") from None
    refusals = with_nearest(
        call.manager.what_if(source, command), command.symbol, call.lookup.advice
    )
    if not refusals:
        on_trial = call.manager.what_if_in_shadow(source, command)
        return WhatIfAnswer(asked.id, "accepted", "", "", [], str(on_trial or ""))
    return WhatIfAnswer(
        asked.id, "rejected", refusals[0].reason.value, refusals[0].detail, refusals
    )


def _command(asked: WhatIf) -> NewOrder | NewQuote:
    head = asked.id, asked.account, asked.symbol
    instructions = Instructions(
        position_effect=asked.position_effect or "",
        post_only=asked.post_only,
        min_quantity=scaled(asked.min_quantity) or 0,
        all_or_none=asked.all_or_none,
    )
    if asked.bid or asked.ask or asked.bid_quantity or asked.ask_quantity:
        if asked.side or asked.quantity or asked.price or instructions != Instructions():
            raise InputError("give an order (side, quantity, price) or a quote, not both")
        sizes = scaled(asked.bid_quantity) or 0, scaled(asked.ask_quantity) or 0
        return NewQuote(*head, scaled(asked.bid), sizes[0], scaled(asked.ask), sizes[1])
    is_market = asked.order_type == "market"
    if asked.side is None or asked.quantity is None or not (asked.price or is_market):
        raise InputError("an order needs a side, a quantity and, unless at market, a price")
    if asked.good_till and asked.expire_time:
        raise InputError("give good_till or expire_time, not both")
    good_till = to_ns(asked.expire_time) if asked.expire_time else asked.good_till
    time_in_force = asked.time_in_force or (GOOD_TILL_DATE if good_till else DAY)
    arguments = asked.side == "buy", asked.quantity.scaled, scaled(asked.price)
    return NewOrder(
        *head, *arguments, is_market, time_in_force, good_till, instructions=instructions
    )

"""A deployment's own rule, which runs after all the others."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from strikegate.market.numbers import to_decimal
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal


class OrderView(Struct, frozen=True, kw_only=True):
    """An order as it would stand, or one side of a quote."""

    account: str
    participant: str
    symbol: str
    option_class: str
    is_call: bool
    strike: Decimal
    expiry: date
    side: Literal["buy", "sell"]
    quantity: int
    price: Decimal
    is_quote: bool
    position: int
    """What the account holds in the series now."""
    trading_day: date


CustomRule = Callable[[OrderView], str | None]
"""Returns None to accept, or the reason to refuse."""


def run_custom_rule(name: str, rule: CustomRule, proposal: Proposal) -> Refusal | None:
    series = proposal.series
    for leg in proposal.legs:
        objection = rule(
            OrderView(
                account=proposal.account.name,
                participant=proposal.account.participant.name,
                symbol=series.symbol,
                option_class=series.option_class.code,
                is_call=series.is_call,
                strike=to_decimal(series.strike),
                expiry=series.terms.expiry,
                side="buy" if leg.is_buy else "sell",
                quantity=leg.quantity,
                price=to_decimal(leg.price),
                is_quote=proposal.is_quote,
                position=proposal.position.quantity,
                trading_day=series.option_class.market.trading_day,
            )
        )
        if objection is not None:
            return Refusal(Reason.CUSTOM_RULE, f"{name}: {objection}")
    return None

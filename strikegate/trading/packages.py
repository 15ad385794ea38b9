"""Builds and resolves a `Package` for `validators.package`, which says how to use both."""

from collections.abc import Sequence

from strikegate.model.commands import NewOrder
from strikegate.state.instruments import LiveSeries
from strikegate.state.orders import OrderSource
from strikegate.state.package import Package
from strikegate.state.state import State
from strikegate.trading import requests


def package_of(state: State, source: OrderSource, legs: Sequence[NewOrder]) -> Package:
    """One account's legs at given prices, each in a series of its own."""
    package = Package([requests.order_request(state, source, leg) for leg in legs])
    fees = premium = 0
    for leg in package.legs:
        requests.resolve(leg, is_leg=True)
        if leg.has_series:
            side, position = leg.sides[0], leg.position
            is_cabinet = side.price <= leg.series.option_class.cabinet_price
            fees += side.quantity * (position.fees.cabinet_fee if is_cabinet else position.fees.fee)
            if position.unpaid is None:
                paid = side.quantity * leg.series.premium(side.price)
                premium += paid if side.is_buy else -paid
    package.cost = fees + max(0, premium)
    return package


def mismatch(first: LiveSeries, other: LiveSeries) -> str:
    """Why two series cannot be legs of one package, or a blank."""
    ours, theirs = first.option_class, other.option_class
    for what, one, another in (
        ("underlying", ours.spec.underlying, theirs.spec.underlying),
        ("market", ours.market.name, theirs.market.name),
        ("currency", ours.currency, theirs.currency),
        ("settlement currency", _settled_in(first), _settled_in(other)),
    ):
        if one != another:
            return f"its {what} is {another}, but that of {first.symbol} is {one}"
    return ""


def _settled_in(series: LiveSeries) -> str:
    option_class = series.option_class
    converted = option_class.spec.settlement_currency if option_class.converts_margin else None
    return converted or option_class.currency

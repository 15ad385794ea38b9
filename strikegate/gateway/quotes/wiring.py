"""Registers the market makers' messages with a gateway."""

from functools import partial

from strikegate.gateway.application import Gateway
from strikegate.gateway.quotes import mass_quote, quote_entry, quote_requests


def install(gateway: Gateway) -> None:
    manager, market_making = gateway.manager, gateway.core.market_making
    market_making.performance.start()
    gateway.handle("S", partial(quote_entry.quote, manager))
    gateway.handle("Z", partial(quote_entry.quote_cancel, manager))
    gateway.handle("i", partial(mass_quote.mass_quote, gateway))
    gateway.handle("R", partial(quote_requests.quote_request, market_making, gateway.clients))
    # A gateway that stops logs everybody out, so this also keeps the last minute's hours.
    gateway.logout_hooks.append(lambda _: market_making.performance.save_hours())

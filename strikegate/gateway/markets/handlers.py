"""Joins the messages of this package to a gateway."""

from functools import partial
from typing import Final

from strikegate.gateway.application import Gateway
from strikegate.gateway.markets import mass_quote, quote_requests, security_list, statuses
from strikegate.gateway.markets.book_data import BookData
from strikegate.gateway.markets.price_feed import PriceFeed
from strikegate.gateway.markets.publisher import Publisher

_READERS: Final = ("trading", "drop-copy", "price-feed")


def install(gateway: Gateway) -> None:
    markets = gateway.venue.markets
    markets.records.start()
    gateway.handle("i", partial(mass_quote.mass_quote, gateway.desk))
    gateway.handle("R", partial(quote_requests.quote_request, markets, gateway.counterparties))

    feed = PriceFeed(markets.feed)
    gateway.handle("W", feed.snapshot, ["price-feed"])
    gateway.handle("X", feed.increments, ["price-feed"])

    publisher = Publisher(gateway.desk.recorder)
    gateway.handle("V", BookData(publisher).request, _READERS)
    gateway.handle("x", partial(security_list.list_request, publisher), _READERS)
    gateway.handle("c", partial(security_list.definition_request, publisher), _READERS)
    gateway.handle("e", partial(statuses.security_status, publisher), _READERS)
    gateway.handle("g", partial(statuses.session_status, publisher), _READERS)

    gateway.tick_hooks.append(publisher.advance)
    # A gateway that stops logs everybody out, so this also keeps the last minute's hours.
    gateway.logout_hooks += [feed.forget, publisher.forget, lambda _: markets.records.save_hours()]

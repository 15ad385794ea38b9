"""Joins market making and prices to a desk."""

from strikegate.trading.desk import Desk
from strikegate.trading.markets.feed import Feed
from strikegate.trading.markets.protection import Protection
from strikegate.trading.markets.quote_requests import QuoteRequests
from strikegate.trading.markets.records import Records
from strikegate.trading.markets.staged_limits import StagedLimits


class Markets:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.feed = Feed(desk)
        self.limits = StagedLimits(desk)
        self.protection = Protection(desk)
        self.records = Records(desk)
        self.requests = QuoteRequests(desk, self.records.duties)
        # The records come last, since they hear of what the others halt and pull.
        for part in (self.feed, self.limits, self.protection, self.requests, self.records):
            desk.recorder.add_part(part)

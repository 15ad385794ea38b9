"""Futures as they stand now. They are held, marked and margined here, but not traded."""

from collections.abc import Iterable

from strikegate.model.numbers import ONE, Scaled
from strikegate.model.reference import FutureTerms
from strikegate.state.instruments import LiveClass, Market


class LiveFuture:
    """All the months of one future, such as MHIH7 and MHIM7."""

    def __init__(self, spec: FutureTerms, market: Market, classes: Iterable[LiveClass]) -> None:
        self.spec = spec
        self.market = market
        self.currency = spec.currency
        self.margin_range: Scaled | None = spec.margin_range
        self.option_class: LiveClass | None = None
        """The class that it goes with, while the tables have that."""
        # In each limit group, the class to measure it by: its own, or else the largest.
        measures: dict[str, LiveClass] = {}
        family = [each for each in classes if each.spec.underlying == spec.underlying]
        for each in sorted(family, key=lambda c: (c.code == spec.class_code, c.spec.contract_size)):
            if each.by_delta:
                measures[each.limit_group] = each
            if each.code == spec.class_code:
                self.option_class, self.margin_range = each, each.spec.margin_range
        self.limit_deltas: dict[str, int] = {
            group: each.limit_weight * ONE * spec.contract_size // each.spec.contract_size
            for group, each in measures.items()
        }
        """By limit group, one contract's delta times its weight, to eighteen places."""

    def standard_code(self, code: str) -> str:
        """The same month of the underlying's own future: HSIH7 for MHIH7, and for itself."""
        return self.spec.underlying + code[-2:]

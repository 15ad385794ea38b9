"""The position of the suspense account: an outside venue's fills that belong to no account yet.

Until a fill is moved it could be anybody's, so it counts toward every holder's position limit.
The credit and loss limits count it for the account that it is likely to be, if there is one.
"""

from typing import Final

from strikegate.model.numbers import ONE, Scaled
from strikegate.state.instruments import LiveSeries
from strikegate.state.interfaces import MarkHooks

SUSPENSE: Final = "SUSPENSE"
"""The account's name in reports."""
HeldTerms = tuple[str, bool | None, Scaled]
"""A fill's symbol, whether it is a purchase, and its price or 0."""


class SuspensePosition:
    """Purchases and sales are kept apart, since they may be different holders'."""

    def __init__(self, series: LiveSeries) -> None:
        self.series = series
        self.quantity = 0
        """Net, of the fills whose side is known."""
        self.bought = 0
        self.sold = 0


class SuspenseAccount:
    def __init__(self) -> None:
        self.by_group: dict[str, dict[str, SuspensePosition]] = {}
        """By limit group and series."""
        self.by_account: dict[str, dict[HeldTerms, int]] = {}
        """The contracts that are likely to be each account's."""

    def charge(self, account: str, terms: HeldTerms, quantity: int) -> None:
        held = self.by_account.setdefault(account, {})
        held[terms] = held.get(terms, 0) + quantity
        if not held[terms]:
            del held[terms]
        if not held:
            del self.by_account[account]

    def add(self, series: LiveSeries, is_buy: bool | None, quantity: int) -> None:
        """Count a fill, or with a negative quantity take it off. No side counts both ways."""
        held = self.by_group.setdefault(series.option_class.limit_group, {})
        position = held.get(series.symbol)
        if position is None:
            position = held[series.symbol] = SuspensePosition(series)
        if is_buy is not False:
            position.bought = max(0, position.bought + quantity)
            position.quantity += quantity
        if is_buy is not True:
            position.sold = max(0, position.sold + quantity)
            position.quantity -= quantity
        if not (position.bought or position.sold):
            self.drop(series)

    def drop(self, series: LiveSeries) -> None:
        group = series.option_class.limit_group
        if group in self.by_group:
            self.by_group[group].pop(series.symbol, None)
            if not self.by_group[group]:
                del self.by_group[group]

    def clear(self) -> None:
        self.by_group.clear()
        self.by_account.clear()

    def positions(self) -> list[SuspensePosition]:
        held = {symbol: each for group in self.by_group.values() for symbol, each in group.items()}
        return [held[symbol] for symbol in sorted(held)]

    def exposure(self, limit_group: str, marks: MarkHooks) -> tuple[int, int]:
        """The most that these fills could add to a holder's long and to its short exposure."""
        long = short = 0
        for position in self.by_group.get(limit_group, {}).values():
            series = position.series
            weight = 1 if series.is_call else -1
            if series.option_class.by_delta:
                # Where there is no delta, take the most that it could be.
                delta = marks.delta(series)
                weight = (
                    weight * ONE if delta is None else delta
                ) * series.option_class.delta_weight
            bought, sold = position.bought * abs(weight), position.sold * abs(weight)
            long += bought if weight > 0 else sold
            short += sold if weight > 0 else bought
        return long, short

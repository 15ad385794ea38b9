"""The inputs and outputs of the margin methods."""

from typing import NamedTuple

from strikegate.model.numbers import ONE, Scaled
from strikegate.model.reference import Series


class MarginLeg:
    """Pairing reads the series' terms many times, so they are copied into attributes."""

    def __init__(self, series: Series, quantity: int, price: Scaled) -> None:
        self.series = series
        self.quantity = quantity
        """Contracts; negative when short."""
        self.price = price
        """The series' latest price. The formula does not read that of a long leg."""
        self.symbol: str = series.symbol
        self.is_call: bool = series.is_call
        self.strike: Scaled = series.strike
        self.expiry: int = series.expiry.toordinal()
        self.size: Scaled = series.contract_size
        self._whole_size = 0 if self.size % ONE else self.size // ONE

    def is_same(self, other: "MarginLeg") -> bool:
        is_same_series = self.series is other.series or self.series == other.series
        return self.quantity == other.quantity and self.price == other.price and is_same_series

    def holds_the_same(self, other: "MarginLeg") -> bool:
        return self.quantity == other.quantity and self.symbol == other.symbol

    def on_a_contract(self, per_share: Scaled) -> Scaled:
        """Most sizes are whole, and then the product stays within a machine word."""
        return per_share * self._whole_size if self._whole_size else per_share * self.size // ONE


class PendingShares(NamedTuple):
    """Shares that exercise or assignment will move: positive to receive, negative to deliver."""

    symbol: str
    shares: Scaled
    strike: Scaled


class MarginLine(NamedTuple):
    """One step of a margin figure. The lines of a portfolio add up to its margin."""

    strategy: str
    symbol: str
    quantity: Scaled
    against: str
    margin: Scaled
    explanation: str
    """The arithmetic in words, where it was asked for."""

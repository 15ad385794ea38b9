"""Clearing's events."""

from typing import Literal

from msgspec import Struct

from strikegate.market.numbers import Scaled


class CapitalEvent(Struct, frozen=True, omit_defaults=True):
    """A row of section 8.3."""

    kind: Literal["rights", "bonus", "consolidation", "split", "cash"]
    first: Scaled = 0
    second: Scaled = 0
    """A new shares for B old ones in an issue; X shares into Y in a consolidation or split."""
    amount: Scaled = 0
    """The rights' subscription price, or the cash distribution for one share."""
    ordinary_dividend: Scaled = 0
    """Only one with the same ex-date as the cash distribution."""
    announcement_close: Scaled | None = None
    close: Scaled | None = None

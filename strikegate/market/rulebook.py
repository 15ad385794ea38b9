"""The shape of a rulebook file. Figures are decimals here, as the exchange prints them."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class SpreadCell(Table, frozen=True):
    percent: Decimal
    times: Decimal


class SpreadTable(Table, frozen=True, kw_only=True):
    """Second Schedule, Rule 3. Each row has one cell for each liquidity level."""

    expiring: tuple[SpreadCell, SpreadCell, SpreadCell]
    near: tuple[SpreadCell, SpreadCell, SpreadCell]
    quarter: tuple[SpreadCell, SpreadCell, SpreadCell]
    far: tuple[SpreadCell, SpreadCell, SpreadCell]
    expiring_days: int
    near_months: int
    quarter_months: int
    high_price: Decimal
    floor_ticks: tuple[int, int]
    """Below `high_price`, and from it up."""
    etf_floor_ticks: tuple[int, int]
    fine_tick: Decimal
    fine_floor: Decimal
    no_bid_ticks: int
    fine_no_bid_ticks: int


class Obligations(Table, frozen=True, kw_only=True):
    response_seconds: int
    hold_seconds: int
    threshold_percent: Decimal


class StagedLimits(Table, frozen=True, kw_only=True):
    monitoring_seconds: int
    halt_seconds: int


class Rulebook(Table, frozen=True, kw_only=True):
    name: str
    position_measure: Literal["contracts", "delta"]
    half_ticks_below: int = 0
    """Half ticks are valid below this many ticks."""
    cabinet_premium: Decimal | None = None
    """The highest price of a cabinet trade; one tick if None."""
    market_protection_percent: Decimal
    market_protection_ticks: int
    """A market order's default reach is the wider of the two."""
    spreads: SpreadTable | None = None
    obligations: Obligations | None = None
    staged_limits: StagedLimits | None = None

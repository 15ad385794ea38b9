"""Market makers' records and staged limits, as rows."""

from decimal import Decimal
from typing import NamedTuple

from strikegate.market.moments import show_moment
from strikegate.market.numbers import NS_PER_SECOND, Scaled, to_decimal
from strikegate.trading.controls import require
from strikegate.trading.markets.records import Records
from strikegate.trading.markets.staged_limits import StagedLimits
from strikegate.validators.quote_protection import find_trip


class MakerRow(NamedTuple):
    participant: str
    class_code: str
    month: str
    obligation: str
    requests: int
    answered: int
    answered_percent: Decimal | None
    open_hours: Decimal | None
    quoted_hours: Decimal | None
    quoted_percent: Decimal | None
    met: bool
    protected: bool


class LimitRow(NamedTuple):
    class_code: str
    future: str
    settlement: Decimal | None
    level: int | None
    lower: Decimal | None
    upper: Decimal | None
    phase: str
    until: str | None


def maker_rows(records: Records, participant: str = "", month: str = "") -> list[MakerRow]:
    if participant:
        require("participant", participant, records.state.participants)
    return [
        MakerRow(
            tally.participant,
            tally.class_code,
            tally.month,
            records.obligation(tally),
            tally.requests,
            tally.answered,
            _ratio(100 * tally.answered, tally.requests),
            _ratio(tally.open_ns, 3600 * NS_PER_SECOND),
            _ratio(tally.quoted_ns, 3600 * NS_PER_SECOND),
            _ratio(100 * tally.quoted_ns, tally.open_ns),
            records.meets(tally),
            find_trip(records.state, tally.participant, tally.class_code) is not None,
        )
        for tally in records.tallies(month)
        if participant in ("", tally.participant)
    ]


def limit_rows(limits: StagedLimits) -> list[LimitRow]:
    rows = []
    for option_class in limits.classes:
        future, stage = limits.lead_future(option_class)[0], limits.stage(option_class)
        lower, upper = limits.limits(option_class, future) or (None, None)
        rows.append(
            LimitRow(
                option_class.code,
                future,
                _price(limits.settlement(future)),
                None if lower is None else stage.level + 1,
                _price(lower),
                _price(upper),
                stage.phase,
                show_moment(stage.until_ns) if stage.until_ns else None,
            )
        )
    return rows


def _ratio(part: int, whole: int) -> Decimal | None:
    """Rounded down, so that a share just short of the threshold never shows as reaching it."""
    return Decimal(100 * part // whole).scaleb(-2) if whole else None


def _price(value: Scaled | None) -> Decimal | None:
    return None if value is None else to_decimal(value)

"""Which series a class has on a day, from its months, weeks and strike steps."""

from collections.abc import Iterator
from datetime import date, timedelta

from strikegate.listing.terms import ListingTerms, listing_terms
from strikegate.model import months, numbers, symbols
from strikegate.model.hours import Expiry, Timetable
from strikegate.model.numbers import ONE, Scaled
from strikegate.model.reference import OptionClass, Series


def list_series(
    option_class: OptionClass,
    timetable: Timetable,
    day: date,
    underlying_price: Scaled,
    *,
    strikes_each_side: int | None = None,
    weeks: int | None = None,
) -> list[Series]:
    """The series for trading day `day`, in order of expiry and strike, calls first.

    `strikes_each_side` and `weeks` default to the class's.
    """
    lots = series_by_expiry(
        option_class, timetable, day, underlying_price, strikes_each_side, weeks
    )
    return [series for lot in lots for series in lot]


def series_by_expiry(
    option_class: OptionClass,
    timetable: Timetable,
    day: date,
    underlying_price: Scaled,
    strikes_each_side: int | None = None,
    weeks: int | None = None,
) -> Iterator[list[Series]]:
    """An empty lot comes first for each month, whose year's holidays may have had to be loaded."""
    terms = listing_terms(option_class, timetable.rulebook)
    count = terms.strikes_each_side if strikes_each_side is None else strikes_each_side
    short_dated, long_dated = listed_months(option_class, timetable, day)
    expiries = []
    for month in short_dated + long_dated:
        expiries.append((timetable.monthly_expiry(month, option_class.settlement), month, False))
        yield []
    for expiry in listed_weeks(
        option_class, timetable, day, terms.weeks if weeks is None else weeks
    ):
        expiries.append((expiry, months.month_of(expiry.day), True))
    for expiry, month, weekly in sorted(expiries, key=lambda each: each[0].last_trading_ns):
        ladder = StrikeLadder(terms, not weekly and month in long_dated)
        yield [
            make_series(option_class, timetable, is_call, strike, month, expiry, weekly=weekly)
            for strike in ladder.around(underlying_price, count)
            for is_call in (True, False)
        ]


def centres(option_class: OptionClass, timetable: Timetable, day: date) -> list[str]:
    """What strikes are listed around: the first of these that has a price."""
    root, settlement = option_class.underlying, option_class.settlement
    lead = symbols.future_code(root, timetable.spot_month(day, settlement))
    return [lead, root] if settlement == "futures" else [root, lead]


def listed_months(
    option_class: OptionClass, timetable: Timetable, day: date
) -> tuple[list[str], list[str]]:
    """The short-dated and the long-dated contract months."""
    near, far = listing_terms(option_class, timetable.rulebook).month_cycles()
    listed = [timetable.spot_month(day, option_class.settlement)]
    for cycle in near + far:
        listed.append(months.next_in_cycle(listed[-1], cycle))
    return listed[: 1 + len(near)], listed[1 + len(near) :]


def listed_weeks(
    option_class: OptionClass, timetable: Timetable, day: date, count: int
) -> list[Expiry]:
    """The next weekly expiries from `day` on. No weekly ends on the day that a monthly does."""
    if timetable.rulebook.weeklies is None:
        return []
    found: list[Expiry] = []
    week = day - timedelta(7)  # Last week's expiry may have been put off into this week.
    while len(found) < count:
        expiry = timetable.weekly_expiry(week)
        week += timedelta(7)
        if expiry is None or expiry.day < day or expiry in found:
            continue
        monthly = timetable.monthly_expiry(months.month_of(expiry.day), option_class.settlement)
        if monthly.day != expiry.day:
            found.append(expiry)
    return found


class StrikeLadder:
    """The strikes that a class's interval table allows."""

    def __init__(self, terms: ListingTerms, long_dated: bool = False) -> None:
        factor = terms.long_dated_step_factor if long_dated else 1
        self._bands = [(top, step * factor) for top, step in terms.strike_step]

    def above(self, price: Scaled) -> Scaled:
        """The lowest strike that is higher than `price`."""
        for top, step in self._bands[:-1]:
            if top is not None and price < top:
                return min(top, (price // step + 1) * step)
        step = self._bands[-1][1]
        return (price // step + 1) * step

    def below(self, price: Scaled) -> Scaled:
        """The highest strike that is lower than `price`, or 0."""
        bottom = 0
        for top, step in self._bands:
            if top is None or price <= top:
                return max(bottom, (price - 1) // step * step)
            bottom = top
        return bottom

    def __contains__(self, strike: Scaled) -> bool:
        return strike > 0 and self.above(strike - 1) == strike

    def around(self, price: Scaled, count: int) -> list[Scaled]:
        """The nearest strike, the lower of two as near, and up to `count` on each side of it."""
        higher = self.above(price)
        lower = self.below(higher)
        strikes = [lower if lower and price - lower <= higher - price else higher]
        for _ in range(count):
            strikes.append(self.above(strikes[-1]))
            if lowest := self.below(strikes[0]):
                strikes.insert(0, lowest)
        return strikes


def make_series(
    option_class: OptionClass,
    timetable: Timetable,
    is_call: bool,
    strike: Scaled,
    month: str,
    expiry: Expiry | None = None,
    *,
    weekly: bool = False,
    flexible: bool = False,
) -> Series:
    """Build a series with its symbol and its future. `expiry` defaults to the month's own."""
    monthly = timetable.monthly_expiry(month, option_class.settlement)
    expiry = expiry or monthly
    future = None
    if option_class.settlement == "futures":
        # Rule 270A01.D: a weekly that outlives the month's future is on the next one.
        outlives = weekly and expiry.last_trading_ns > monthly.last_trading_ns
        future = symbols.future_code(option_class.underlying, months.add_months(month, outlives))
    weekly_day = expiry.day if weekly else None
    return Series(
        symbol=_symbol(option_class.code, timetable, is_call, strike, month, weekly_day),
        class_code=option_class.code,
        is_call=is_call,
        strike=strike,
        contract_size=option_class.contract_size,
        month=month,
        expiry=expiry.day,
        last_trading_ns=expiry.last_trading_ns,
        weekly=weekly,
        flexible=flexible,
        future=future,
    )


def flexible_option(
    option_class: OptionClass,
    timetable: Timetable,
    day: date,
    is_call: bool,
    strike: Scaled,
    month: str,
) -> Series:
    """Build a Flexible Option created on `day` (Regulation 002), or raise ValueError."""
    rulebook = timetable.rulebook
    if not rulebook.listing.flexible:
        raise ValueError(f"{rulebook.name} has no Flexible Options")
    if strike <= 0 or strike % ONE:
        raise ValueError(f"the strike {numbers.show(strike)} is not in whole index points")
    short_dated, long_dated = listed_months(option_class, timetable, day)
    if month < short_dated[0]:
        raise ValueError(f"the month {month} has expired")
    if int(month[:4]) - day.year > 9:
        raise ValueError(f"the month {month} is too far off for a symbol's one digit of the year")
    ladder = StrikeLadder(listing_terms(option_class, rulebook), month in long_dated)
    if month in short_dated + long_dated and strike in ladder:
        raise ValueError(f"{month} at {numbers.show(strike)} is a standard series")
    return make_series(option_class, timetable, is_call, strike, month, flexible=True)


def _symbol(
    code: str, timetable: Timetable, is_call: bool, strike: Scaled, month: str, weekly: date | None
) -> str:
    listing, weeklies = timetable.rulebook.listing, timetable.rulebook.weeklies
    if listing.notation == "hkats":
        notation = symbols.Notation(code, strike, is_call, month, weekly.day if weekly else None)
        return symbols.write_hkats(notation, listing.strike_places)
    if weekly and weeklies:
        # A weekly is named after its Friday, even when a holiday or a suspension has moved its end.
        friday = months.friday_of(weekly)
        if timetable.calendar.status(friday - timedelta(7)) == "suspended" and weekly < friday:
            friday -= timedelta(7)
        code = symbols.cme_weekly_root(dict(weeklies.codes).get(code, code), friday)
        month = months.month_of(friday)
    return symbols.write_cme(code, month, is_call, strike, listing.strike_places)

"""Second Schedule, Rule 3; Index Regulation 033; Currency Regulation 041: the widest quote."""

from strikegate.market.numbers import ONE, Scaled, show, times
from strikegate.market.reasons import Reason, Refusal
from strikegate.market.reference import Appointment
from strikegate.state.listings import LiveSeries
from strikegate.state.proposals import Proposal
from strikegate.state.spreads import Schedule
from strikegate.validators.base import Validator


class QuoteSpread(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        if not proposal.legs:
            return None
        option_class = proposal.series.option_class
        appointment = proposal.account.participant.appointment(option_class)
        schedule = option_class.market.spreads
        refusal = None
        if schedule is not None:
            refusal = _by_schedule(proposal, schedule)
        if refusal is None and appointment is not None:
            refusal = _by_appointment(proposal, appointment)
        too_wide = refusal is not None and refusal.reason == Reason.QUOTE_SPREAD
        if too_wide and appointment is not None and appointment.wide_quotes == "accept":
            proposal.meets_obligation = False
            return None
        return refusal


def offer_suffices(series: LiveSeries, appointment: Appointment, offer: Scaled) -> bool:
    """Whether an offer with no bid answers a quote request."""
    schedule, underlying_price = series.option_class.market.spreads, series.underlying.price
    if schedule is None:
        return offer <= times(appointment.max_spread or 0, series.option_class.spread_factor)
    if underlying_price is None:
        return False
    return _without_bid(series, schedule, offer, underlying_price) is None


def _by_schedule(proposal: Proposal, schedule: Schedule) -> Refusal | None:
    series, legs = proposal.series, proposal.legs
    option_class, underlying = series.option_class, series.underlying
    if legs[-1].is_buy:
        return Refusal(Reason.QUOTE_SPREAD, "the quote has no offer")
    if underlying.price is None:
        return Refusal(Reason.MISSING_PRICE, f"{underlying.code} has no price")
    if len(legs) == 1:
        return _without_bid(series, schedule, legs[0].price, underlying.price)
    if underlying.bid is None or underlying.ask is None:
        return Refusal(Reason.MISSING_PRICE, f"{underlying.code} has no bid and offer")

    terms, bid = option_class.terms, legs[0].price
    fast = proposal.state.now_ns < proposal.state.fast_market_until_ns
    level = 3 if fast else terms.liquidity_level
    cell = schedule.cell(series, level)
    multiple = times(cell.times, terms.etf_spread_factor) if terms.etf else cell.times
    underlying_spread = max(underlying.ask - underlying.bid, 0)
    by_bid = times(bid, cell.percent) // 100
    by_underlying = times(underlying_spread, multiple)
    fine = option_class.tick <= schedule.fine_tick
    ticks = schedule.floor_ticks(terms.etf, underlying.price)
    floor = schedule.fine_floor if fine else underlying_spread + ticks * option_class.tick
    widest = max(min(by_bid, by_underlying), floor)
    if legs[1].price - bid <= times(widest, option_class.spread_factor):
        return None

    text = option_class.show
    if widest == min(by_bid, by_underlying) == by_underlying:
        basis = f"{show(multiple)} x underlying spread {text(underlying_spread)}"
    elif widest > floor:
        basis = f"{show(cell.percent)}% of bid {text(bid)}"
    elif fine:
        basis = f"the floor for a {show(option_class.tick)} tick"
    else:
        basis = f"the floor: underlying spread {text(underlying_spread)} + {ticks} ticks"
    return _too_wide(proposal, widest, f"{basis}; Level {level}{', Fast Market' if fast else ''}")


def _without_bid(
    series: LiveSeries, schedule: Schedule, offer: Scaled, underlying_price: Scaled
) -> Refusal | None:
    option_class = series.option_class
    text = option_class.show
    distance = series.strike - underlying_price
    if (distance if series.is_call else -distance) <= 0:
        return Refusal(
            Reason.QUOTE_SPREAD,
            f"no bid, and strike {text(series.strike)} is not out of the money "
            f"at {text(underlying_price)}",
        )
    fine = option_class.tick <= schedule.fine_tick
    ticks = schedule.table.fine_no_bid_ticks if fine else schedule.table.no_bid_ticks
    highest = ticks * option_class.tick
    if offer > highest:
        detail = f"no bid, and offer {text(offer)} is above {text(highest)} ({ticks} ticks)"
        return Refusal(Reason.QUOTE_SPREAD, detail)
    return None


def _by_appointment(proposal: Proposal, appointment: Appointment) -> Refusal | None:
    if appointment.max_spread is None and appointment.max_spread_percent is None:
        return None
    legs = proposal.legs
    if legs[-1].is_buy:
        return Refusal(Reason.QUOTE_SPREAD, "the quote has no offer")
    bid = legs[0].price if len(legs) == 2 else 0
    by_bid = times(bid, appointment.max_spread_percent or 0) // 100
    widest = max(appointment.max_spread or 0, by_bid)
    if legs[-1].price - bid <= times(widest, proposal.series.option_class.spread_factor):
        return None
    return _too_wide(proposal, widest, "the appointment's terms")


def _too_wide(proposal: Proposal, widest: Scaled, basis: str) -> Refusal:
    legs, option_class = proposal.legs, proposal.series.option_class
    spread = legs[-1].price - (legs[0].price if len(legs) == 2 else 0)
    factor = option_class.spread_factor
    if factor != ONE:
        basis += f"; spreads x {show(factor)}"
    text = option_class.show
    detail = f"spread {text(spread)} is wider than {text(times(widest, factor))} ({basis})"
    return Refusal(Reason.QUOTE_SPREAD, detail)

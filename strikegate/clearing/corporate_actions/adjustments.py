"""Section 8.3: schedules a capital adjustment, and carries it out before the ex-date opens."""

from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.corporate_actions import class_codes
from strikegate.clearing.corporate_actions.ratios import (
    adjusted_series,
    adjustment_ratio,
    share_factor,
)
from strikegate.clearing.end_of_day.closing_prices import on_tick
from strikegate.clearing.end_of_day.new_series import list_class
from strikegate.clearing.events import (
    Adjusted,
    AdjustmentDropped,
    AdjustmentScheduled,
    CapitalEvent,
    Exercise,
)
from strikegate.clearing.state import ClearingState
from strikegate.errors import InputError
from strikegate.model.clearing_rules import AdjustmentRules
from strikegate.model.events import (
    HaltSet,
    OrderScope,
    PricesSet,
    SeriesDelisted,
    SeriesListed,
    ShortsBarred,
)
from strikegate.model.numbers import ONE, Scaled, times
from strikegate.model.reference import Prices, Series
from strikegate.state.instruments import LiveClass, LiveSeries
from strikegate.state.state import State
from strikegate.trading.controls import require
from strikegate.trading.mass_cancel import cancel_scope
from strikegate.trading.order_manager import OrderManager

HALT_CAUSE = "for a capital adjustment"


def rules_for(option_class: LiveClass) -> AdjustmentRules:
    """Return the class's adjustment rules, or raise InputError if its rulebook has none."""
    rules = option_class.market.rulebook.clearing.adjustments
    if rules is None:
        market = option_class.market.name
        raise InputError(f"{option_class.code} is a class of {market}, which has no adjustments")
    return rules


def preview(
    state: State, code: str, new_code: str, event: CapitalEvent, close: Scaled | None, ex_date: date
) -> tuple[dict[str, Series], Scaled | None, str]:
    """Return the adjusted series by old symbol, the ratio and an explanation. Records nothing.

    A ratio of None means that the event adjusts nothing.
    """
    require("class", code, state.classes)
    option_class, taken = state.classes[code], state.classes.get(new_code)
    rules, spec = rules_for(option_class), option_class.spec
    # The code of an earlier adjustment is free again once all its series have expired.
    if taken and (taken.series or taken.spec.standard_class != (spec.standard_class or code)):
        raise InputError(f"the class code {new_code} is in use")
    ratio, why = adjustment_ratio(rules, event, close)
    listed = [each.spec for each in option_class.series.values() if each.spec.expiry >= ex_date]
    return adjusted_series(rules, ratio or ONE, listed if ratio else [], new_code), ratio, why


def schedule(
    manager: OrderManager,
    clearing_state: ClearingState,
    new_classes: Mapping[str, str],
    ex_date: date,
    event: CapitalEvent,
) -> tuple[Scaled | None, str]:
    """Validate an adjustment, record AdjustmentScheduled, and return the ratio and an explanation.

    `new_classes` maps each class on the stock to the code that its positions move to. The ratio is
    at today's price. That of a rights issue or a cash distribution is worked out again from the
    last close before the ex-date. It replaces only the stock's adjustment for the same ex-date.
    """
    state = manager.state
    if not new_classes or len(set(new_classes.values())) < len(new_classes):
        raise InputError("each class that is adjusted needs a new class code of its own")
    listed = next((code for code in new_classes if code in state.classes), next(iter(new_classes)))
    require("class", listed, state.classes)
    first = state.classes[listed]
    rules_for(first)
    stock, timetable = first.spec.underlying, first.market.timetable
    if not 0 <= ex_date.year - timetable.local_date(state.now_ns).year <= 1:
        raise InputError(f"the ex-date {ex_date} is neither this year nor next")
    if cause := timetable.calendar.unknown(ex_date):
        raise InputError(cause)
    if not timetable.is_business_day(ex_date):
        raise InputError(f"the ex-date {ex_date} is not a business day")
    if timetable.sessions_of(ex_date)[0][0] <= state.now_ns:
        raise InputError(f"trading on the ex-date {ex_date} has already begun")
    underlying = state.underlying(stock)
    close = underlying.price or underlying.close
    if event.kind == "cash" and event.announcement_close is None:
        event = replace(event, announcement_close=event.close or close)
    planned = AdjustmentScheduled(stock, ex_date, event, dict(new_classes), keeps_others=True)
    to_come = class_codes.classes_to_come(clearing_state, planned)
    for code in new_classes:
        require("class", code, {*state.classes, *to_come})
    class_codes.check_codes(clearing_state, planned)
    _, ratio, why = _plan(state, class_codes.for_listed_classes(state, planned), close)
    if (stock, ex_date) in clearing_state.adjustments:
        why += "; it replaces the one for that ex-date"
    manager.recorder.record(planned)
    state.wake_at(state.now_ns)
    return ratio, "; ".join([why, *_remarks(clearing_state, planned)])


def _remarks(clearing_state: ClearingState, planned: AdjustmentScheduled) -> Iterator[str]:
    """Say what else is scheduled for the stock, and which classes have no new code yet."""
    for each in clearing_state.adjustments_of(planned.underlying):
        if each is not planned:
            yield f"the one for {each.ex_date} stands too"
        for code in class_codes.classes_to_come(clearing_state, each):
            if code not in each.new_classes:
                yield f"on {each.ex_date} {code} takes a free code, unless given one as {code}=NEW"


def withdraw(
    manager: OrderManager, accounting: Accounting, stock: str, ex_date: date | None, why: str
) -> date:
    """Record AdjustmentDropped, then HaltSet for each class that the adjustment had halted.

    The ex-date, which is returned, may be left out if the stock has only one adjustment.
    """
    clearing_state = accounting.clearing_state
    require("adjustment waiting for", stock, {key[0] for key in clearing_state.adjustments})
    dates = [each.ex_date for each in clearing_state.adjustments_of(stock)]
    if ex_date is None and len(dates) == 1:
        ex_date = dates[0]
    if ex_date is None or ex_date not in dates:
        choices = " or ".join(map(str, dates))
        raise InputError(f"give the ex-date of the adjustment of {stock} to withdraw: {choices}")
    manager.recorder.record(AdjustmentDropped(stock, why, ex_date))
    if ex_date == dates[0]:  # Only the earliest can have halted anything.
        _set_halt(manager, stock, False)
        manager.state.wake_at(manager.state.now_ns)
    return ex_date


def carry_out(
    manager: OrderManager,
    accounting: Accounting,
    planned: AdjustmentScheduled,
    close: Scaled | None,
) -> str:
    """Make the adjustment and return "", or halt the stock's classes and return what blocks it.

    Cancels working orders, then records SeriesListed, any controls carried over, PricesSet,
    Adjusted and SeriesDelisted. Last it lists the standard class anew and lifts its own halts.
    """
    state, record, stock = manager.state, manager.recorder.record, planned.underlying
    planned = class_codes.with_every_code(state, accounting.clearing_state, planned)
    try:
        adjusted, ratio, why = _plan(state, planned, close)
    except InputError as error:
        _set_halt(manager, stock, True)
        return f"the adjustment of {stock} cannot be made: {error}"
    if ratio is None:
        withdraw(manager, accounting, stock, planned.ex_date, why)
        return ""
    if symbol := _awaiting_exercise(accounting, planned):
        _set_halt(manager, stock, True)
        return f"the adjustment of {stock} waits for the expiry of {symbol}"
    old = [state.series[symbol] for symbol in adjusted]
    cause = "CAPITAL_ADJUSTMENT: the terms of the series are changing"
    for series in old:
        if _has_orders(series) and not state.sweeps.in_series(series.symbol):
            cancel_scope(manager, OrderScope(symbol=series.symbol), cause)
    # An order that has been filled is off the book, but a pending amendment may bring it back.
    if any(_has_orders(series) for series in old):
        _set_halt(manager, stock, True)
        who = "a sweep" if state.sweeps.pending else "the venue"
        return f"the adjustment of {stock} waits for {who} to cancel its orders"

    classes = {code: state.classes[code].spec for code in planned.new_classes}
    new_classes = tuple(
        replace(spec, code=planned.new_classes[code], standard_class=spec.standard_class or code)
        for code, spec in classes.items()
    )
    record(SeriesListed(tuple(adjusted.values()), new_classes))
    for code, new_code in planned.new_classes.items():
        _carry_controls(manager, state.classes[code], state.classes[new_code])
    closes = tuple(
        Prices(
            adjusted[series.symbol].symbol,
            close=on_tick(series.option_class, times(last, ratio)),
            volatility=series.volatility,
        )
        for series in old
        if (last := series.close or state.marks.mark(series)) is not None
    )
    was = state.underlying(stock)
    price, bid, ask, close = (
        x and times(x, ratio) for x in (was.price, was.bid, was.ask, was.close)
    )
    record(PricesSet(closes, (Prices(stock, price, bid, ask, close),), "adjustment"))
    factor = share_factor(planned.event)
    shares = {
        name: change
        for name, account in state.accounts.items()
        if (held := account.shares.get(stock)) and (change := _restated(held, factor) - held)
    }
    exercises = tuple(
        _in_new_shares(each, factor)
        for each in accounting.clearing_state.exercises.values()
        if each.option_class.code in classes and not each.settled and factor != 1
    )
    symbols = {symbol: series.symbol for symbol, series in adjusted.items()}
    record(Adjusted(stock, planned.ex_date, ratio, symbols, shares, exercises))
    record(SeriesDelisted(tuple(symbols)))
    for code, spec in classes.items():
        if spec.standard_class is None:
            sum(list_class(manager, accounting.parameters(), state.classes[code], planned.ex_date))
    _set_halt(manager, stock, False)
    return ""


def _plan(
    state: State, planned: AdjustmentScheduled, close: Scaled | None
) -> tuple[dict[str, Series], Scaled | None, str]:
    stock, adjusted, ratio, why = planned.underlying, {}, None, ""
    for option_class in _classes_on(state, stock):
        live = any(each.spec.expiry >= planned.ex_date for each in option_class.series.values())
        if live and option_class.code not in planned.new_classes:
            raise InputError(f"{option_class.code} is also on {stock}, and needs a new class code")
    for code, new_code in planned.new_classes.items():
        series, ratio, why = preview(state, code, new_code, planned.event, close, planned.ex_date)
        if state.classes[code].spec.underlying != stock:
            raise InputError(f"{code} is not a class on {stock}")
        adjusted.update(series)
    return adjusted, ratio, why


def _has_orders(series: LiveSeries) -> bool:
    return any(each.open_buy_qty or each.open_sell_qty for each in series.positions.values())


def _awaiting_exercise(accounting: Accounting, planned: AdjustmentScheduled) -> str:
    """Return a series that expired before the ex-date and has yet to be exercised, or "".

    It must be exercised first, or its shares would be delivered without their entitlement. A priced
    series with only writers left does not count: it just awaits an outside clearer's notices.
    """
    if share_factor(planned.event) == 1:
        return ""
    for option_class in _classes_on(accounting.state, planned.underlying):
        for series in option_class.series.values():
            if series.spec.expiry >= planned.ex_date:
                continue
            held = (side for each in series.positions.values() for side in each.sides())
            is_priced = (
                accounting.clearing_state.price(planned.underlying, series.spec.expiry) is not None
            )
            if any(quantity > 0 or (quantity and not is_priced) for quantity in held):
                return series.symbol
    return ""


def _carry_controls(manager: OrderManager, old: LiveClass, new: LiveClass) -> None:
    """Copy the old class's halts and its bar on shorts to the new class."""
    for cause in sorted({*old.halts} ^ {*new.halts}):
        manager.recorder.record(HaltSet(new.code, cause, cause in old.halts))
    if old.shorts_barred != new.shorts_barred:
        manager.recorder.record(ShortsBarred("class", new.code, old.shorts_barred))


def _classes_on(state: State, stock: str) -> list[LiveClass]:
    return [each for each in state.classes.values() if each.spec.underlying == stock]


def _set_halt(manager: OrderManager, stock: str, halted: bool) -> None:
    for option_class in _classes_on(manager.state, stock):
        if (HALT_CAUSE in option_class.halts) != halted:
            manager.recorder.record(HaltSet(option_class.code, HALT_CAUSE, halted))


def _restated(shares: Scaled, factor: Fraction) -> Scaled:
    """Multiply a holding by the share factor, dropping any fraction of a share."""
    return shares if factor == 1 else int(shares * factor / ONE) * ONE


def _in_new_shares(exercise: Exercise, factor: Fraction) -> Exercise:
    """Restate an unsettled exercise in new shares, which carry the entitlement of the old ones."""
    series = exercise.series
    size = _restated(series.contract_size // ONE * ONE, factor) or ONE
    flows = tuple(
        flow._replace(quantity=_restated(flow.quantity, factor)) if flow.kind == "share" else flow
        for flow in exercise.flows
    )
    strike = series.strike * (series.contract_size // ONE * ONE) // size
    series = replace(series, strike=strike, contract_size=size)
    return replace(exercise, series=series, flows=flows, final=True)

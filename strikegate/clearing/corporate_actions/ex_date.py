"""Makes the capital adjustments that are due, one at a time, as long work.

One takes effect with `AdjustmentBegun`, when the share's price changes. Its holders are then moved
to the adjusted series account by account. An account cannot be valued until it has been, so one
whose request is waiting goes first. After a crash the work goes on from what the journal has left.
"""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.corporate_actions import adjustments, class_codes
from strikegate.clearing.corporate_actions.ratios import share_factor
from strikegate.clearing.end_of_day.closing_prices import on_tick
from strikegate.clearing.end_of_day.day import Work
from strikegate.clearing.end_of_day.new_series import list_class
from strikegate.clearing.events import (
    Adjusted,
    AdjustmentBegun,
    AdjustmentEnded,
    AdjustmentScheduled,
    Exercise,
)
from strikegate.errors import InputError
from strikegate.model.events import (
    HaltSet,
    OrderScope,
    PricesSet,
    SeriesDelisted,
    SeriesListed,
    ShortsBarred,
)
from strikegate.model.numbers import NS_PER_SECOND, ONE, Scaled, times
from strikegate.model.reference import Prices, Series
from strikegate.state.instruments import LiveClass, LiveSeries
from strikegate.state.long_work import SlicedJob, Steps, runs
from strikegate.trading.mass_cancel import cancel_scope
from strikegate.trading.order_manager import OrderManager

JOB = "a capital adjustment"
_CANCEL_CAUSE = "CAPITAL_ADJUSTMENT: the terms of the series are changing"
POSITIONS_IN_A_PART = 64
_PASSED_PER_WORK = 32


class Adjuster:
    def __init__(self, manager: OrderManager, accounting: Accounting) -> None:
        self._manager, self._accounting = manager, accounting
        self._state, self._record = manager.state, manager.recorder.record
        self._clearing_state = accounting.clearing_state
        self.is_busy = False
        """Whether it has a job. No end of day may value an account meanwhile."""
        self._stuck: dict[tuple[str, date], tuple[object, str]] = {}
        """By stock and ex-date: an adjustment that is due, and what blocks it."""
        self._rests_until: dict[tuple[str, date], int] = {}

    def obstacles(self) -> list[str]:
        return [why for key, (which, why) in self._stuck.items() if self._is_open(key, which)]

    def resume(self) -> None:
        """Go on with one that has begun, if a crash or an obstacle has stopped its job."""
        begun = self._clearing_state.adjusting
        if begun is not None and not self.is_busy:
            self._try(begun, self._finish(begun))

    def start(self, planned: AdjustmentScheduled, close: Scaled | None) -> None:
        """Make it, unless another is under way. If it cannot be made, halt the stock."""
        if not self.is_busy and self._clearing_state.adjusting is None:
            self._try(planned, self._make(planned, close))

    def halt_overdue(self) -> None:
        """No old series may trade on the ex-date, whatever its adjustment is waiting for."""
        for stock, ex_date in self._clearing_state.adjustments:
            if option_class := self._accounting.parameters().stock_class(stock):
                opens_ns = option_class.market.timetable.sessions_of(ex_date)[0][0]
                if opens_ns <= self._state.now_ns:
                    adjustments.set_halt(self._manager, stock, True)
                else:
                    self._state.wake_at(opens_ns)

    def _is_open(self, key: tuple[str, date], which: object) -> bool:
        clearing_state = self._clearing_state
        return which is clearing_state.adjustments.get(key) or which is clearing_state.adjusting

    def _try(self, which: AdjustmentScheduled | AdjustmentBegun, steps: Steps[str]) -> None:
        state, key = self._state, (which.underlying, which.ex_date)
        is_same = key in self._stuck and self._stuck[key][0] is which
        if is_same and state.now_ns < self._rests_until.get(key, 0):
            state.wake_at(self._rests_until[key])
            return
        self.is_busy = True
        state.long_work.start(SlicedJob(JOB, "", self._job(key, which, steps)))
        if self.is_busy:
            adjustments.set_halt(self._manager, which.underlying, True)
        else:
            self._rests_until.pop(key, None)  # So short a try can be made at every chance.

    def _job(self, key: tuple[str, date], which: object, steps: Steps[str]) -> Work:
        state = self._state
        obstacle = yield from steps
        self.is_busy = False
        if obstacle:
            adjustments.set_halt(self._manager, key[0], True)
            self._stuck[key] = self._clearing_state.adjusting or which, obstacle
            self._rests_until[key] = state.now_ns + NS_PER_SECOND
        else:
            self._stuck.pop(key, None)
            self._rests_until.pop(key, None)
        state.wake_at(state.now_ns + (NS_PER_SECOND if obstacle else 1))  # The next may be due.

    def _make(self, planned: AdjustmentScheduled, close: Scaled | None) -> Steps[str]:
        """Returns what blocks it, or a blank. A reload or an operator may have it start again."""
        state, key = self._state, (planned.underlying, planned.ex_date)
        reference, steps = state.reference, self._begin(planned, close)
        try:
            while state.reference is reference and self._is_open(key, planned):
                yield state.long_work.per_slice if len(state.later_rows) else next(steps)
            return ""
        except StopIteration as end:
            obstacle: str = end.value
        begun = self._clearing_state.adjusting
        return obstacle if begun is None else (yield from self._finish(begun))

    def _begin(self, planned: AdjustmentScheduled, close: Scaled | None) -> Steps[str]:
        """Cancels the working orders, and last records what `_take_effect` does."""
        state, stock = self._state, planned.underlying
        planned = class_codes.with_every_code(state, self._clearing_state, planned)
        try:
            adjusted, ratio, why = yield from adjustments.plan(state, planned, close)
        except InputError as error:
            return f"the adjustment of {stock} cannot be made: {error}"
        if ratio is None:
            adjustments.withdraw(self._manager, self._accounting, stock, planned.ex_date, why)
            return ""
        if symbol := (yield from self._awaiting_exercise(planned)):
            return f"the adjustment of {stock} waits for the expiry of {symbol}"
        old = [state.series[symbol] for symbol in adjusted]
        if obstacle := (yield from self._cancel_orders(stock, old)):
            return obstacle
        closes: list[Prices] = []
        holders: dict[str, object] = {}
        for series in old:
            if (last := series.close or state.marks.mark(series)) is not None:
                price = on_tick(series.option_class, times(last, ratio))
                symbol = adjusted[series.symbol].symbol
                closes.append(Prices(symbol, close=price, volatility=series.volatility))
            holders.update(series.positions)
            yield 1 + len(series.positions) // _PASSED_PER_WORK
        for exercise in self._unsettled(planned):
            holders.update({each.account: None for each in exercise.allocations})
            yield 1 + len(exercise.allocations) // _PASSED_PER_WORK
        yield self._work_to_begin(adjusted)  # so that a long one has a step to itself
        self._take_effect(planned, ratio, adjusted, closes, holders)
        return ""

    def _work_to_begin(self, adjusted: dict[str, Series]) -> int:
        return len(adjusted) // 8 + len(self._state.accounts) // _PASSED_PER_WORK

    def _unsettled(self, planned: AdjustmentScheduled) -> list[Exercise]:
        exercises = self._clearing_state.exercises.values()
        classes = planned.new_classes
        return [
            each for each in exercises if each.option_class.code in classes and not each.settled
        ]

    def _awaiting_exercise(self, planned: AdjustmentScheduled) -> Steps[str]:
        """Return a series that expired before the ex-date and has yet to be exercised, or "".

        It must be exercised first, or its shares would be delivered without their entitlement. A
        priced series with only writers left does not count: it just awaits an outside clearer.
        """
        if share_factor(planned.event) == 1:
            return ""
        stock = planned.underlying
        for series in list(self._state.underlying(stock).series.values()):
            if series.spec.expiry >= planned.ex_date:
                continue
            held = (side for each in series.positions.values() for side in each.sides())
            is_priced = self._clearing_state.price(stock, series.spec.expiry) is not None
            if any(quantity > 0 or (quantity and not is_priced) for quantity in held):
                return series.symbol
            yield 1 + len(series.positions) // 8
        return ""

    def _cancel_orders(self, stock: str, old: list[LiveSeries]) -> Steps[str]:
        """Returns what is in the way, if any order is left."""
        state, working = self._state, []
        for series in old:
            has_orders = yield from _has_orders(series)
            if has_orders:
                working.append(series)
                spent = state.long_work.spent
                if not state.sweeps.in_series(series.symbol):
                    cancel_scope(self._manager, OrderScope(symbol=series.symbol), _CANCEL_CAUSE)
                yield state.long_work.spent - spent
        while working and state.sweeps.pending and state.long_work.per_slice:
            yield state.long_work.per_slice
        # An order that has been filled is off the book, but a pending amendment may bring it back.
        for series in working:
            if (yield from _has_orders(series)):
                return f"the adjustment of {stock} waits for the venue to cancel its orders"
        return ""

    def _take_effect(
        self,
        planned: AdjustmentScheduled,
        ratio: Scaled,
        adjusted: dict[str, Series],
        closes: list[Prices],
        holders: dict[str, object],
    ) -> None:
        """Records the new classes with any controls carried over, AdjustmentBegun and PricesSet."""
        state, stock = self._state, planned.underlying
        classes = {code: state.classes[code].spec for code in planned.new_classes}
        new_classes = tuple(
            replace(
                spec, code=planned.new_classes[code], standard_class=spec.standard_class or code
            )
            for code, spec in classes.items()
        )
        self._record(SeriesListed((), new_classes))
        for code, new_code in planned.new_classes.items():
            self._carry_controls(state.classes[code], state.classes[new_code])
        holders |= {name: None for name, each in state.accounts.items() if stock in each.shares}
        is_restated = share_factor(planned.event) != 1
        self._record(
            AdjustmentBegun(
                stock,
                planned.ex_date,
                ratio,
                planned.event,
                tuple(code for code, spec in classes.items() if spec.standard_class is None),
                adjusted,
                tuple(closes),
                tuple(each.number for each in self._unsettled(planned) if is_restated),
                tuple(holders),
            )
        )
        was = state.underlying(stock)
        # Margin may be at a settlement price or a close, which is not the last price.
        figures = state.marks.underlying_price(stock) or was.price, was.bid, was.ask, was.close
        price, bid, ask, close = (x and times(x, ratio) for x in figures)
        self._record(PricesSet((), (Prices(stock, price, bid, ask, close),), "adjustment"))

    def _carry_controls(self, old: LiveClass, new: LiveClass) -> None:
        """Copy the old class's halts and its bar on shorts to the new class."""
        for cause in sorted({*old.halts} ^ {*new.halts}):
            self._record(HaltSet(new.code, cause, cause in old.halts))
        if old.shorts_barred != new.shorts_barred:
            self._record(ShortsBarred("class", new.code, old.shorts_barred))

    def _finish(self, begun: AdjustmentBegun) -> Steps[str]:
        """Lists the adjusted series, records Adjusted for each part, and delists the old series.

        Last it lists the standard class anew, records AdjustmentEnded and lifts its own halts.
        """
        state, stock = self._state, begun.underlying
        yield self._work_to_begin(begun.series)
        yield from self._list_adjusted(begun)
        factor = share_factor(begun.event)
        while self._clearing_state.unadjusted_exercises:
            number = next(iter(self._clearing_state.unadjusted_exercises))
            exercise = _in_new_shares(self._clearing_state.exercises[number], factor)
            self._record(replace(_no_part(begun), exercises=(exercise,)))
            yield 1 + 2 * len(exercise.allocations)
        yield from self._move_accounts(begun, factor)
        for symbols in runs(list(self._clearing_state.unadjusted_series), 8):
            old = [state.series[symbol] for symbol in symbols if symbol in state.series]
            # A venue can bring an order back to life, by busting its fill.
            if obstacle := (yield from self._cancel_orders(stock, old)):
                return obstacle
            if any(each.has_orders() for series in old for each in series.positions.values()):
                return f"the adjustment of {stock} waits for the venue to cancel its orders"
            moved = {symbol: begun.series[symbol].symbol for symbol in symbols}
            self._record(replace(_no_part(begun), symbols=moved))
            self._record(SeriesDelisted(tuple(symbols)))
            yield len(symbols)
        for code in begun.standard_classes:
            if code in state.classes:
                terms = self._accounting.parameters(), state.classes[code], begun.ex_date
                yield from list_class(self._manager, *terms)
        self._record(AdjustmentEnded(stock))
        adjustments.set_halt(self._manager, stock, False)
        return ""

    def _list_adjusted(self, begun: AdjustmentBegun) -> Work:
        """It changes nothing to do this again after a crash."""
        closes = {each.symbol: each for each in begun.closes}
        for symbols in runs(list(self._clearing_state.unadjusted_series)):
            new = tuple(begun.series[symbol] for symbol in symbols)
            self._record(SeriesListed(new))
            listed = [each.symbol for each in new if each.symbol in self._state.series]
            prices = tuple(closes[symbol] for symbol in listed if symbol in closes)
            self._record(PricesSet(prices, source="adjustment"))
            yield 2 * len(new)

    def _move_accounts(self, begun: AdjustmentBegun, factor: Fraction) -> Work:
        state, in_turn = self._state, iter(list(self._state.unadjusted))
        while state.unadjusted:
            positions: dict[str, tuple[str, ...]] = {}
            done: list[str] = []
            work = 0
            while work < POSITIONS_IN_A_PART and (name := self._next_account(in_turn)):
                account = state.accounts.get(name)
                if name in positions or name not in state.unadjusted:
                    continue
                held = account.positions if account else {}
                symbols = [symbol for symbol in held if symbol in begun.series]
                positions[name] = tuple(symbols[:POSITIONS_IN_A_PART])
                work += 2 + len(positions[name]) + len(held) // _PASSED_PER_WORK
                if len(symbols) > POSITIONS_IN_A_PART:
                    state.waits.awaited[name] = None
                else:
                    done.append(name)
            shares = {
                name: change
                for name in done
                if name in state.accounts
                and (had := state.accounts[name].shares.get(begun.underlying))
                and (change := _restated(had, factor) - had)
            }
            part = replace(_no_part(begun), shares=shares, positions=positions)
            self._record(replace(part, accounts=tuple(done)))
            yield 2 * work

    def _next_account(self, in_turn: Iterator[str]) -> str:
        awaited = self._state.waits.awaited
        name = next(iter(awaited), "") or next(in_turn, "")
        awaited.pop(name, None)
        return name


def _no_part(begun: AdjustmentBegun) -> Adjusted:
    return Adjusted(begun.underlying, begun.ex_date, begun.ratio, {}, {}, ())


def _has_orders(series: LiveSeries) -> Steps[bool]:
    for run in runs(list(series.positions.values()), 1000):
        if any(each.has_orders() for each in run):
            return True
        yield 1 + len(run) // 16
    return False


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

"""A party's credit or loss, added up from its accounts' own figures.

One is made only where the bounds of `state/meters.py` are not enough. A figure is kept until its
account or the prices change.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from strikegate.model.numbers import NS_PER_SECOND, Scaled
from strikegate.model.reasons import MissingPriceError
from strikegate.state.coarse import COARSE_UNIT

if TYPE_CHECKING:
    from strikegate.model.events import Filled
    from strikegate.state.meters import Meter, Tally
    from strikegate.state.orders import Order
    from strikegate.state.state import State

UNBOUNDED: Final = 10**60
"""Beyond any limit. It stands in for an amount that is not known."""
WORK_ALWAYS_DONE: Final = 40
"""A request may do this much for its own verdict, however much its step has done already."""
_DECAY_NS: Final = 10 * NS_PER_SECOND
"""Time moves the marks too, so a figure this old is out of date."""


class AccountFigure:
    """One account's own figure in a sum."""

    def __init__(self, amount: Scaled, stamp: int) -> None:
        self.amount = amount
        self.stamp = stamp


class ExactSum:
    """A party's credit or loss, in one class or all, from its accounts' own figures."""

    def __init__(self, meter: Meter, is_loss: bool, class_code: str) -> None:
        self.meter = meter
        self.is_loss = is_loss
        self.class_code = class_code
        self.readings: dict[Tally, AccountFigure] = {}
        self.total: Scaled = 0
        """Of the readings."""
        self.unread: dict[Tally, None] = dict.fromkeys(meter.tallies)
        """The accounts that have no reading. Their bounds stand in."""
        self.missing: dict[Tally, str] = {}
        self.rough: dict[Tally, None] = {}
        """Those whose reading took a bound for a portfolio that is still being paired."""
        self.stamp = -1
        """The market as it was when every account was last read."""
        self.needed_ns = 0

    def forget(self, tally: Tally) -> None:
        reading = self.readings.pop(tally, None)
        if reading is not None:
            self.total -= reading.amount
            self.missing.pop(tally, None)
            self.rough.pop(tally, None)
        self.unread[tally] = None

    def add_fill(self, tally: Tally, order: Order, fill: Filled) -> None:
        reading = self.readings.get(tally)
        code = order.position.series.option_class.standard_code
        if reading is None or self.class_code not in ("", code):
            return
        if len(self.meter.tallies) == 1 and tally.work() <= WORK_ALWAYS_DONE:
            self.forget(tally)  # Its next request reads it anyway, and a new mark is dear.
            return
        try:
            loss = tally.valuer.fill_loss(order, fill)
        except MissingPriceError:
            self.forget(tally)
            return
        reading.amount += loss
        self.total += loss

    def is_behind(self, tally: Tally, stamp: int) -> bool:
        reading = self.readings.get(tally)
        return reading is None or reading.stamp != stamp or tally in self.rough

    def read(self, state: State, tally: Tally) -> None:
        tally.refresh(state)
        account, valuer, amount, cause = tally.account, tally.valuer, 0, ""
        bounds_taken = state.clearing.bounds_taken()
        try:
            if self.is_loss:
                amount = valuer.loss(account, self.class_code)
            else:
                amount = valuer.credit(account, self.class_code)
            if tally.has_suspense:
                amount += valuer.in_suspense(account, self.class_code, self.is_loss)
        except MissingPriceError as error:
            cause = f"{error} (for {account})"
        self.forget(tally)  # Not before, since valuing may raise Unready.
        del self.unread[tally]
        if cause:
            self.missing[tally] = cause
        wait = account.wait
        is_high = wait is not None and wait.has_narrowed and not self.is_loss
        if is_high or state.clearing.bounds_taken() != bounds_taken:
            self.rough[tally] = None
        # A figure that was waited for may be at earlier prices.
        self.readings[tally] = AccountFigure(amount, -1 if wait else market_stamp(state))
        self.total += amount

    def renew(self, state: State, own: Tally) -> None:
        """Read as much as this step allows. A request works out its own account's credit."""
        stamp, long_work, done = market_stamp(state), state.long_work, 0
        skipped = None if self.is_loss else own
        self.needed_ns = state.now_ns
        if self.is_loss and self.is_behind(own, stamp):
            is_affordable = own.work() <= WORK_ALWAYS_DONE or not long_work.is_long(own.work())
            if is_affordable or own in self.unread:
                self.read(state, own)
                done = own.work()
        if (self.stamp != stamp or self.rough) and self.meter.is_small(state):
            for tally in self.meter.tallies:
                if tally is not skipped and self.is_behind(tally, stamp):
                    self.read(state, tally)
                    done += tally.work()
            self.stamp = stamp
            if skipped is not None and self.is_behind(skipped, stamp):
                self.forget(skipped)
        while done < WORK_ALWAYS_DONE or not long_work.is_long(done):
            unread = self._unread_but(skipped)
            if unread is None:
                break
            self.read(state, unread)
            done += unread.work()
        long_work.spent += done

    def amount(self, without: Tally | None = None) -> Scaled:
        """The sum, or an upper bound on it unless `is_exact`. Raises MissingPriceError."""
        for tally, cause in self.missing.items():
            if tally is not without:
                raise MissingPriceError(cause)
        reading = None if without is None else self.readings.get(without)
        total = self.total - (0 if reading is None else reading.amount)
        for tally in self.unread:
            if tally is not without:
                if self.is_loss and self.class_code:
                    return UNBOUNDED
                total += COARSE_UNIT * (tally.loss_bound if self.is_loss else tally.credit_bound)
        return UNBOUNDED if self.meter.unseen else total

    def is_exact(self, without: Tally | None = None) -> bool:
        own = without is not None and (without in self.unread or without in self.rough)
        return not self.meter.unseen and len(self.unread) + len(self.rough) == int(own)

    def _unread_but(self, skipped: Tally | None) -> Tally | None:
        for tally in self.unread:
            if tally is not skipped:
                return tally
        return None


def market_stamp(state: State) -> int:
    """A number that rises whenever a mark, a margin or a rate may have changed."""
    versions = state.price_version + state.bounds_version + state.quote_version
    return versions + state.last_trade_id + state.now_ns // _DECAY_NS

"""The watch for accounts whose margin is above their cash.

It walks the accounts in the background, so a tick costs it nothing. Margin is worked out only where
the running upper bound is above the cash, or is not known.
"""

import time
from bisect import insort
from math import inf
from typing import NamedTuple

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.margin.bounds import doubtful_currencies
from strikegate.clearing.margin.large_groups import PendingMargin
from strikegate.model.numbers import Scaled
from strikegate.model.reasons import MissingPriceError
from strikegate.monitoring.pacing import SLICE_SECONDS, Pacer
from strikegate.state.parties import LiveAccount

REST_SECONDS = 0.02
"""The rest after each millisecond of work, so that a walk of any length takes 5% of the time."""


class Cover(NamedTuple):
    """An account's cash against its margin in one currency, as the end of day compares them."""

    account: str
    currency: str
    cash: Scaled
    margin: Scaled | None
    missing: str = ""
    """Why the margin could not be worked out."""
    is_bound: bool = False
    """The margin is an upper bound, since the reader could not wait for the pairing."""

    def excess(self) -> Scaled | None:
        return None if self.margin is None else self.cash - self.margin

    def rank(self) -> tuple[bool, Scaled]:
        """Sorts the worst first: an unknown margin, and then the least excess."""
        return self.margin is not None, self.excess() or 0


class Shortfalls:
    """What one walk found, the worst first."""

    def __init__(self) -> None:
        self.unknown: list[Cover] = []
        self.short: list[Cover] = []


async def begin_margin(
    accounting: Accounting, account: LiveAccount, currency: str, pacer: Pacer, explain: bool = False
) -> PendingMargin:
    """`Portfolio.begin`, with pauses. Raises MissingPriceError."""
    return await pacer.take(accounting.portfolio(account, currency).steps(explain))


async def cover_of(
    accounting: Accounting,
    account: LiveAccount,
    currency: str,
    *,
    if_short: bool = False,
    pacer: Pacer | None = None,
    deadline: float = inf,
) -> Cover:
    """Return the cover as it is now, after pausing to pair any large portfolio.

    With `if_short`, the margin may be an upper bound where even that is within the cash. It is
    one, too, if the pairing has not ended by `deadline`, a monotonic time.
    """
    name, funds = account.name, account.balances.get(currency)
    cash = funds.cash if funds else 0
    pacer = pacer or Pacer(SLICE_SECONDS if if_short else 0)
    try:
        margin = await begin_margin(accounting, account, currency, pacer)
    except MissingPriceError as error:
        return Cover(name, currency, cash, None, str(error))
    if if_short and (bound := await pacer.take(margin.quickly(pair_later=False))) <= cash:
        return Cover(name, currency, cash, bound)
    # A pairing is long, and comes only where a call is likely, so it is given half the time.
    rest_seconds = SLICE_SECONDS if if_short else None
    for _ in margin.steps():
        if time.monotonic() > deadline:
            bound = await pacer.take(margin.quickly(pair_later=False))
            return Cover(name, currency, cash, bound, is_bound=not margin.is_exact())
        await pacer.yield_if_due(rest_seconds)
    return Cover(name, currency, cash, margin.total())


async def scan_shortfalls(accounting: Accounting) -> Shortfalls:
    """Walk every account, in slices."""
    pacer, found, state = Pacer(REST_SECONDS), Shortfalls(), accounting.state
    # Keep only names across a pause, since a reload may remove an account.
    for name in list(state.accounts):
        account = state.accounts.get(name)
        if account and account.bounds_version != state.bounds_version:
            await pacer.take(accounting.bounds().refresh(account))
            account = state.accounts.get(name)
        for currency in doubtful_currencies(account) if account else ():
            if account := state.accounts.get(name):
                cover = await cover_of(accounting, account, currency, if_short=True, pacer=pacer)
                if cover.margin is None:
                    found.unknown.append(cover)
                elif cover.margin > cover.cash:
                    insort(found.short, cover, key=Cover.rank)
        await pacer.yield_if_due()
    return found

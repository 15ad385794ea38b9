"""How much of each house limit is used, and the watch for those at a warning share.

A limit on single requests, such as their size, counts by the fullest of the last minute, if that
reached a warning share. Any other counts by what stands now.
"""

import asyncio
import heapq
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from strikegate.limits.watch import SUMMED, sum_of
from strikegate.model.reasons import MissingPriceError
from strikegate.monitoring.pacing import MOST_POSITIONS_AT_ONCE, SLICE_SECONDS, Pacer
from strikegate.state.exact_sums import UNBOUNDED, market_stamp
from strikegate.state.limits import Limit
from strikegate.state.long_work import SlicedJob
from strikegate.state.meters import FEWEST_TO_WAIT
from strikegate.state.near_limits import limits_in_doubt
from strikegate.state.parties import Party
from strikegate.state.state import State
from strikegate.state.waits import VALUING

WARNINGS_KEPT = 100
_PENDING = -1
MOST_READ_AT_ONCE = 50
REST_SECONDS = 0.05
"""The rest after each millisecond of work, so that a scan of any length takes 2% of the time."""


class HouseLimitUse(NamedTuple):
    limit: Limit
    used: int | None
    """None if it is not known, or there is nothing to measure."""
    threshold: int
    missing: str = ""

    def share(self) -> float | None:
        if self.used is None:
            return None
        return (
            round(max(0, self.used) / self.threshold, 6) if self.threshold else float(self.used > 0)
        )

    def warning(self, state: State) -> int | None:
        """The highest of the warning shares that it has reached, in percent."""
        used, shares = self.used or 0, state.reference.limit_policy.warn_percent
        reached = (each for each in shares if used > 0 and used * 100 >= self.threshold * each)
        return max(reached, default=None)

    def __str__(self) -> str:
        return f"{self.limit.setting} of {self.limit} at {self.share() or 0:.0%}"


class LimitWarnings:
    """What one scan found."""

    def __init__(self) -> None:
        self.fullest: list[HouseLimitUse] = []
        self.counts: Counter[tuple[str, int]] = Counter()
        """By setting and the highest share reached."""
        self.unknown: list[HouseLimitUse] = []
        self.blocked: list[Party] = []


async def use_of(state: State, limit: Limit, pacer: Pacer, as_kept: bool = False) -> HouseLimitUse:
    """With `as_kept`, a sum is taken as the core's watch last left it, and not valued again."""
    party, now_ns = limit.party, state.now_ns
    if limit.setting in SUMMED:
        return await _summed_use(state, limit, pacer, as_kept)
    if limit.setting == "max_open_orders":
        return HouseLimitUse(limit, party.open_orders, limit.threshold)
    if limit.setting == "max_traded_quantity":
        return HouseLimitUse(limit, state.fill_windows.traded(limit, now_ns), limit.threshold)
    if peak := limit.recent_peak(now_ns):
        return HouseLimitUse(limit, peak.used, peak.threshold)
    is_rate = limit.setting == "max_messages_per_second"
    return HouseLimitUse(limit, party.request_rate(now_ns) if is_rate else None, limit.threshold)


def _in_a_job(state: State, action: Callable[[], int]) -> Iterator[int]:
    """The account's orders wait while it is valued, so that must not rest as a reader does."""
    job = SlicedJob(VALUING, "", state.waits.wait_for(action))
    state.long_work.add(job)
    while job in state.long_work.jobs:
        yield _PENDING


async def _take(steps: Iterator[int], pacer: Pacer) -> None:
    for work in steps:
        await (asyncio.sleep(SLICE_SECONDS) if work == _PENDING else pacer.yield_if_due())


async def _summed_use(state: State, limit: Limit, pacer: Pacer, as_kept: bool) -> HouseLimitUse:
    unknown = HouseLimitUse(limit, None, limit.threshold)
    if limit not in limit.party.limits.all:  # It was changed in a pause.
        return unknown
    meter = state.meters.of(limit.party)
    each, slowly = sum_of(meter, limit), partial(_in_a_job, state)
    if not as_kept:
        each.needed_ns = state.now_ns
        if each.stamp != market_stamp(state) or not each.is_exact():
            await _take(meter.renewal(state, [each], slowly), pacer)
    # The core's own watch keeps up with prices. These accounts have had orders since it passed.
    for tally in list(each.unread):
        if len(tally.account.positions) >= FEWEST_TO_WAIT:
            await _take(slowly(partial(meter.renew, state, tally.account, [each])), pacer)
        elif tally in each.unread:
            each.read(state, tally)
            await pacer.yield_if_due()
    for tally in list(islice(each.unread, MOST_READ_AT_ONCE)):
        if len(tally.account.positions) <= MOST_POSITIONS_AT_ONCE:
            each.read(state, tally)
    try:
        amount = each.amount()
    except MissingPriceError as error:
        return unknown._replace(missing=str(error))
    return unknown._replace(used=amount if amount < UNBOUNDED // 2 else None)


async def scan_house_limits(state: State) -> LimitWarnings:
    """Go through every party's limits, in slices."""
    pacer, found, near = Pacer(REST_SECONDS), LimitWarnings(), []
    for party in [*state.participants.values(), *state.accounts.values()]:
        if party.is_blocked:
            found.blocked.append(party)
        for limit in limits_in_doubt(state, party):
            use = await use_of(state, limit, pacer, as_kept=True)
            if percent := use.warning(state):
                found.counts[limit.setting, percent] += 1
                near.append(use)
            elif use.missing:
                found.unknown.append(use)
        if pacer.is_spent():
            await pacer.yield_if_due()
    found.fullest = heapq.nlargest(WARNINGS_KEPT, near, key=lambda use: use.share() or 0)
    return found

"""How much of each position limit is used.

That takes a scan of every holder, so it is done in the background and never for a request.
"""

import heapq
from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta, Struct

from strikegate.monitoring.pacing import MOST_POSITIONS_AT_ONCE, Pacer
from strikegate.state.instruments import LiveClass
from strikegate.state.parties import Holder
from strikegate.state.positions import Exposure
from strikegate.state.state import State

FULLEST_KEPT = 100
REST_SECONDS = 0.1
"""The rest after each millisecond of work, so that a scan of any length takes 1% of the time."""


class LimitUse(Struct):
    holder: str
    limit_group: str
    long: Annotated[int, Meta(description="With working orders; a delta is rounded up.")]
    short: int
    limit: int
    used: Annotated[float, Meta(description="The larger direction, as a share of the limit.")]


class LimitUsage(Struct):
    fullest: list[LimitUse] = []
    most_used: dict[str, float] = {}
    """By limit group, the share that its fullest holder uses."""
    stopped_accounts: int = 0


def limit_groups(state: State) -> dict[str, LiveClass]:
    """One class of each limit group, by the group's name."""
    return {each.limit_group: each for each in state.classes.values()}


def limit_uses(state: State, holder: Holder, groups: dict[str, LiveClass]) -> Iterator[LimitUse]:
    """A holder's use of the limit in each group where it has both exposure and a limit."""
    for exposure in holder.exposures.values():
        state.refresh_deltas(exposure)
    return _counted_uses(state, holder, groups)


def _counted_uses(state: State, holder: Holder, groups: dict[str, LiveClass]) -> Iterator[LimitUse]:
    # Accounts with different participants can have different limits; the tightest counts.
    accounts = {account.participant: account for account in holder.accounts}.values()
    for name, exposure in holder.exposures.items():
        option_class = groups.get(name)
        if option_class is None or not (exposure.long or exposure.short):
            continue
        limits = [state.position_limit(account, option_class) for account in accounts]
        limit = min((each for each in limits if each is not None), default=None)
        if limit is not None:
            unit = option_class.limit_unit
            long, short = max(0, exposure.long), max(0, exposure.short)
            used = round(max(long, short) / (limit * unit), 6) if limit else 1.0
            yield LimitUse(holder.name, name, -(-long // unit), -(-short // unit), limit, used)


async def _refresh_in_slices(state: State, exposure: Exposure, pacer: Pacer) -> None:
    """As `State.refresh_deltas`, with pauses in which prices may leave the first ones behind."""
    if len(exposure.modelled) <= MOST_POSITIONS_AT_ONCE:
        state.refresh_deltas(exposure)
    elif not state.has_latest_deltas(exposure):
        await pacer.take(state.count_deltas(exposure))


async def scan_limit_usage(state: State) -> LimitUsage:
    """Scan every holder, in slices, for the fullest limits and the stopped accounts."""
    pacer, groups = Pacer(REST_SECONDS), limit_groups(state)
    limit_usage = LimitUsage(most_used=dict.fromkeys(groups, 0.0))
    fullest: list[tuple[float, str, str, LimitUse]] = []
    for holder in list(state.holders.values()):
        limit_usage.stopped_accounts += sum(account.stopped for account in holder.accounts)
        for exposure in list(holder.exposures.values()):
            await _refresh_in_slices(state, exposure, pacer)
        for use in _counted_uses(state, holder, groups):
            limit_usage.most_used[use.limit_group] = max(
                use.used, limit_usage.most_used[use.limit_group]
            )
            keep = heapq.heappush if len(fullest) < FULLEST_KEPT else heapq.heappushpop
            keep(fullest, (use.used, use.holder, use.limit_group, use))
        await pacer.yield_if_due()
    limit_usage.fullest = [entry[-1] for entry in sorted(fullest, reverse=True)]
    return limit_usage

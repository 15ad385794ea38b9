"""Each account's margin, profit and use of its limits, ranked with the worst first.

That values every position, so it is done in slices, for one reader at a time.
"""

import asyncio
import time
from bisect import insort
from collections.abc import AsyncIterator, Iterable
from itertools import count
from math import inf
from typing import NamedTuple

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.profit_and_loss import net_trades, profit_parts
from strikegate.model.numbers import Scaled
from strikegate.model.reasons import MissingPriceError
from strikegate.monitoring.house_limits import HouseLimitUse, use_of
from strikegate.monitoring.limit_usage import LimitUse, limit_groups, limit_uses
from strikegate.monitoring.pacing import MOST_POSITIONS_AT_ONCE, Pacer
from strikegate.monitoring.shortfalls import Cover, cover_of
from strikegate.state.parties import LiveAccount, Party

RANKINGS_KEPT = 4
QUICK_SECONDS = 0.3


class AccountRisk(NamedTuple):
    cover: Cover
    participant: str
    profit: Scaled | None
    position_limits: list[LimitUse]
    """The holder's, in the groups of this currency, the fullest first."""
    house_limits: list[HouseLimitUse]
    """The account's and its participant's."""
    blocked: str
    missing: str

    def position_limit_used(self) -> float | None:
        return self.position_limits[0].used if self.position_limits else None

    def house_limit_used(self, setting: str = "") -> float | None:
        """The largest share of a limit of that setting, or of any."""
        uses = (use for use in self.house_limits if setting in ("", use.limit.setting))
        return max((share for use in uses if (share := use.share()) is not None), default=None)


class Rankings:
    """Keeps the last few rankings, so that the pages of one miss and repeat nothing."""

    def __init__(self) -> None:
        self.turn = asyncio.Lock()
        self._kept: dict[str | None, dict[int, list[AccountRisk]]] = {}
        self._numbers = count(1)

    def keep(self, ranking: list[AccountRisk], reader: str | None) -> int:
        """`reader` is the participant whose token asked. Each has rankings of its own."""
        kept, number = self._kept.setdefault(reader, {}), next(self._numbers)
        kept[number] = ranking
        if len(kept) > RANKINGS_KEPT:
            del kept[min(kept)]
        return number

    def find(self, number: int, reader: str | None) -> list[AccountRisk] | None:
        return self._kept.get(reader, {}).get(number)


async def rank_accounts(
    accounting: Accounting,
    names: Iterable[str],
    participant: str | None = None,
    *,
    is_quick: bool = False,
) -> list[AccountRisk]:
    """Return the risk of the named accounts, or of those of them that are the participant's.

    With `is_quick`, a participant's credit and loss count only where they are near a warning, which
    spares valuing all its other accounts; and a portfolio that is slow to pair gets an upper bound.
    """
    pacer, state = Pacer(), accounting.state
    groups = limit_groups(state)
    deadline = time.monotonic() + QUICK_SECONDS if is_quick else inf
    uses: dict[str, dict[str, list[LimitUse]]] = {}
    house: dict[Party, list[HouseLimitUse]] = {}
    ranking: list[tuple[tuple[object, ...], AccountRisk]] = []
    for name in names:
        account = state.accounts.get(name)
        if account is not None and participant in (None, account.participant.name):
            holder = account.holder
            if holder.name not in uses:
                by_currency = uses[holder.name] = {}
                for use in sorted(limit_uses(state, holder, groups), key=lambda use: -use.used):
                    by_currency.setdefault(groups[use.limit_group].currency, []).append(use)
            for party in account.parties:
                if party not in house:
                    if_near = is_quick and party is not account
                    house[party] = [
                        await use_of(state, each, pacer, if_near) for each in party.limits.all
                    ]
            limits = [use for party in account.parties for use in house.get(party, ())]
            async for risk in _risks(accounting, account, uses[holder.name], limits, deadline):
                fullest = max(risk.position_limit_used() or 0, risk.house_limit_used() or 0)
                order = *risk.cover.rank(), -fullest, *risk.cover[:2]
                insort(ranking, (order, risk))
        await pacer.yield_if_due()
    return [risk for _, risk in ranking]


async def _risks(
    accounting: Accounting,
    account: LiveAccount,
    uses: dict[str, list[LimitUse]],
    house_limits: list[HouseLimitUse],
    deadline: float,
) -> AsyncIterator[AccountRisk]:
    """Yield one for each currency in which it has cash, a position, an order or a trade."""
    currencies = {
        *(code for code, funds in account.balances.items() if funds.cash),
        *(each.funds.currency for each in account.positions.values() if not each.is_empty()),
        *(net.currency for _, net in net_trades(accounting, account)),
        *accounting.currencies(account),
    }
    blocks = (block.detail for party in account.parties for block in party.blocks.values())
    blocked = "; ".join(blocks)
    unknown = next((use.missing for use in house_limits if use.missing), "")
    warnings = (use.warning(accounting.state) for use in house_limits)
    if not currencies and (blocked or unknown or any(warnings)):
        currencies = {accounting.state.reference.limit_policy.base_currency}
    for currency in currencies:
        # Pairing pauses, and a reload in a pause may remove the account.
        account = accounting.state.accounts.get(account.name, account)
        profit, missing = None, ""
        try:
            profit = await _profit(accounting, account, currency)
        except MissingPriceError as error:
            missing = str(error)
        cover = await cover_of(accounting, account, currency, deadline=deadline)
        limits = uses.get(currency, []), house_limits, blocked
        yield AccountRisk(
            cover, account.participant.name, profit, *limits, cover.missing or missing or unknown
        )


async def _profit(accounting: Accounting, account: LiveAccount, currency: str) -> Scaled:
    pacer, profit = Pacer(), 0
    for part in profit_parts(accounting, account, currency):
        profit += part
        if len(account.positions) > MOST_POSITIONS_AT_ONCE:
            await pacer.yield_if_due()
    return profit

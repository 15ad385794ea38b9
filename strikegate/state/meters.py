"""The running sums that the credit and loss limits watch, for an account or a whole participant.

Each has two tiers. An upper bound, in the base currency, moves with every order and fill, and
passes whatever is well within the limit. Only where it would not is the sum read from the accounts'
own figures, in `state/exact_sums.py`.

Prices leave both tiers out of date. A request renews them as far as its step allows, which is
wholly for a small party. For a large one `limits/watch.py` does so in slices, and until then each
other account counts as it last did; after a jump in prices the party may add only a little
meanwhile. Nothing here is journaled: it is all derived.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from functools import partial
from typing import TYPE_CHECKING, Final

from strikegate.model.numbers import ONE, Scaled
from strikegate.model.reasons import MissingPriceError
from strikegate.state.coarse import Coarse, coarse_up
from strikegate.state.exact_sums import UNBOUNDED, WORK_ALWAYS_DONE, ExactSum, market_stamp
from strikegate.state.valuer import Valuer

if TYPE_CHECKING:
    from strikegate.model.events import Filled
    from strikegate.state.orders import Order
    from strikegate.state.parties import LiveAccount, Party
    from strikegate.state.positions import Funds
    from strikegate.state.state import State

NO_BOUND: Final = coarse_up(UNBOUNDED)
"""Stands in for a bound that is not known, and cancels exactly in a sum."""
_COUNTED_PER_WORK: Final = 8
FEWEST_TO_WAIT: Final = 24
"""The watch values an account with fewer positions at once."""
Slowly = Callable[[Callable[[], int]], Iterator[int]]


class Outlay:
    """What an account has laid out on one class in one currency, and a bound on it in the base."""

    def __init__(self) -> None:
        self.amount: Scaled = 0
        self.bound: Coarse = 0


class Tally:
    """One account's part in the meters that it comes under."""

    def __init__(self, account: LiveAccount, valuer: Valuer) -> None:
        self.account = account
        self.valuer = valuer
        self.meters: list[Meter] = []
        self.credit_bound: Coarse = 0
        self.loss_bound: Coarse = 0
        self.outlay: Coarse = 0
        """Of `Valuer.outlays`, those above zero. A class loses at most its own, and its margin."""
        self.bounds_version = -1
        self.has_suspense = False
        """Whether fills in suspense count for it. It then has no bound."""

    def work(self) -> int:
        """About what valuing it costs, in the units of long work."""
        count = len(self.account.positions)
        return 4 + count if count else 1

    def filled(self, order: Order, fill: Filled) -> None:
        position, wait = order.position, self.account.wait
        if wait is not None:
            wait.note_fill(order, fill)
        cost = fill.fee + fill.premium if order.is_buy else fill.fee - fill.premium
        more = self._add_outlay(position.funds, position.series.option_class.standard_code, cost)
        self.outlay += more
        for meter in self.meters:
            meter.outlay += more
            for each in meter.sums:
                if each.is_loss:
                    each.add_fill(self, order, fill)

    def recount(self, funds: Funds, has_order_changed: bool) -> None:
        """Bring one currency's share of the bounds into line. An order outdates exact credit."""
        margin, cash = funds.margin_upper_bound + funds.other_margin_upper_bound, funds.cash
        credit = margin + funds.reserved_cash - (cash if cash < 0 else 0)
        # The margin covers the value of what is short, and what is long is worth no less than 0.
        loss = funds.opening_worth - cash + margin
        if funds.without_bound:
            credit = loss = NO_BOUND
        elif funds.base_rate == ONE:
            credit, loss = coarse_up(credit), coarse_up(loss)
        else:
            credit, loss = self.bound_in_base(funds, credit), self.bound_in_base(funds, loss)
        more_credit, more_loss = credit - funds.credit_bound, loss - funds.loss_bound
        funds.credit_bound = credit
        self.credit_bound += more_credit
        if more_loss:
            funds.loss_bound = loss
            self.loss_bound += more_loss
        for meter in self.meters:
            meter.credit_bound += more_credit
            if more_loss:
                meter.loss_bound += more_loss
            if has_order_changed and meter.sums:
                meter.forget_credit(self)

    def bound_in_base(self, funds: Funds, amount: Scaled) -> Coarse:
        """Convert and round up."""
        if not funds.base_rate:
            funds.base_rate = self.valuer.rate(funds.currency)
        rate = funds.base_rate
        if rate == ONE or not amount:
            return coarse_up(amount)
        return coarse_up(amount) * rate // ONE + 1 if rate else NO_BOUND

    def refresh(self, state: State) -> None:
        """Work the bounds out again, if prices or clearing have left them behind."""
        if self.bounds_version == state.bounds_version:
            return
        account = self.account
        if account.bounds_version != state.bounds_version:
            state.clearing.refresh_bounds(account)
        state.waits.spent += len(account.positions) // _COUNTED_PER_WORK
        before = self.credit_bound
        if self.has_suspense != (account.name in state.suspense.by_account):
            self.has_suspense = not self.has_suspense
            more = NO_BOUND if self.has_suspense else -NO_BOUND
            self.credit_bound += more
            self.loss_bound += more
            for meter in self.meters:
                meter.credit_bound += more
                meter.loss_bound += more
                for each in meter.sums:
                    each.forget(self)
        outlay = sum([self._take_stock(funds) for funds in account.balances.values()])
        for meter in self.meters:
            meter.outlay += outlay - self.outlay
            # What prices have done is not the party's own adding.
            meter.credit_at_jump += self.credit_bound - before
        self.outlay, self.bounds_version = outlay, account.bounds_version

    def _take_stock(self, funds: Funds) -> Coarse:
        """Count one currency afresh, and return its share of `outlay`."""
        funds.base_rate = self.valuer.rate(funds.currency)
        try:
            outlays = self.valuer.outlays(funds)
        except MissingPriceError:
            outlays = {"": UNBOUNDED}
        funds.outlays, funds.opening_worth = {}, funds.cash + sum(outlays.values())
        self.recount(funds, False)
        return sum([self._add_outlay(funds, code, cost) for code, cost in outlays.items()])

    def _add_outlay(self, funds: Funds, class_code: str, cost: Scaled) -> Coarse:
        """Returns what that adds to `outlay`."""
        outlays = funds.outlays
        if outlays is None:
            outlays = funds.outlays = {}
        outlay = outlays.get(class_code)
        if outlay is None:
            outlay = outlays[class_code] = Outlay()
        before = outlay.bound
        outlay.amount += cost
        outlay.bound = self.bound_in_base(funds, outlay.amount) if outlay.amount > 0 else 0
        return outlay.bound - before


class Meter:
    """The sums over one party's accounts."""

    def __init__(self, party: Party, accounts: list[LiveAccount]) -> None:
        self.party = party
        self.tallies: dict[Tally, None] = {}
        self.unseen: dict[LiveAccount, None] = dict.fromkeys(accounts)
        """The accounts that have yet to be counted. Until they are, the sums are not known."""
        self.credit_bound: Coarse = NO_BOUND * len(accounts)
        self.loss_bound: Coarse = self.credit_bound
        self.outlay: Coarse = 0
        self.sums: list[ExactSum] = []
        """Only those that the bounds have not been enough for."""
        self.bounds_version = -1
        self.price_jumps = -1
        """The state's, as it was when every account was last renewed."""
        self.is_behind_a_jump = False
        """Whether a request has found that prices have jumped since then."""
        self.credit_at_jump: Coarse = 0
        """The bound on credit as it then was, moved along as the accounts are revalued."""

    def class_loss_bound(self) -> Coarse:
        """On the loss in any one class, which a profit in another would hide from `loss_bound`."""
        return self.outlay + self.credit_bound

    def exact(self, is_loss: bool, class_code: str) -> ExactSum:
        for each in self.sums:
            if each.is_loss == is_loss and each.class_code == class_code:
                return each
        self.sums.append(ExactSum(self, is_loss, class_code))
        return self.sums[-1]

    def forget_credit(self, tally: Tally) -> None:
        for each in self.sums:
            if not each.is_loss:
                each.forget(tally)

    def is_small(self, state: State) -> bool:
        """Whether all its accounts can be valued in what is left of this step."""
        work = len(self.tallies) + len(self.unseen)
        if work > WORK_ALWAYS_DONE and state.long_work.is_long(work):
            return False
        work = 0
        for tally in self.tallies:
            work += tally.work()
        for account in self.unseen:
            work += 1 + len(account.positions)
        return work <= WORK_ALWAYS_DONE or not state.long_work.is_long(work)

    def catch_up(self, state: State, account: LiveAccount) -> None:
        """Renew the account's bounds, and the others' if they are few."""
        self.tally_of(state, account)
        is_alone = len(self.tallies) == 1 and not self.unseen
        if self.bounds_version != state.bounds_version and (is_alone or self.is_small(state)):
            state.long_work.spent += sum(self.renewal(state, [], None))
        elif self.unseen:
            state.meters.hurry()
        elif self.price_jumps != state.price_jumps and not self.is_behind_a_jump:
            self.is_behind_a_jump, self.credit_at_jump = True, self.credit_bound

    def renewal(self, state: State, sums: list[ExactSum], slowly: Slowly | None) -> Iterator[int]:
        """Renew every account's bounds and its readings in these sums. Yields the work done.

        `slowly` does so for a large account, which is otherwise done at once.
        """
        version, jumps, stamp = state.bounds_version, state.price_jumps, market_stamp(state)
        if jumps != self.price_jumps:  # No sum may be left from before a jump.
            sums = list(dict.fromkeys([*sums, *self.sums]))
        for account in [*self.unseen, *[tally.account for tally in self.tallies]]:
            may_wait = len(account.positions) >= FEWEST_TO_WAIT or account.name in state.unadjusted
            if slowly is not None and may_wait:
                yield from slowly(partial(self.renew, state, account, sums))
            else:
                yield self.renew(state, account, sums)
            if account.tally is not None:
                version = min(version, account.tally.bounds_version)
        if not self.unseen:
            self.bounds_version, self.price_jumps, self.is_behind_a_jump = version, jumps, False
        for each in sums:
            each.stamp = stamp

    def renew(self, state: State, account: LiveAccount, sums: list[ExactSum]) -> int:
        """Returns the work done. In an attempt, it may raise Unready."""
        tally = account.tally
        if account not in self.unseen and (tally is None or tally not in self.tallies):
            return 0  # A reload has taken it away.
        is_behind = tally is None or tally.bounds_version != state.bounds_version
        tally = self.tally_of(state, account)
        work = tally.work() if is_behind else 0
        for each in sums:
            if each.is_behind(tally, market_stamp(state)):
                each.read(state, tally)
                work += tally.work()
        return work

    def tally_of(self, state: State, account: LiveAccount) -> Tally:
        """The account's tally, counted here and up to date."""
        tally = account.tally
        if tally is None:
            tally = account.tally = Tally(account, state.meters.valuer)
            for funds in account.balances.values():
                funds.credit_bound = funds.loss_bound = 0
        if tally not in self.tallies:
            stand_in = NO_BOUND if account in self.unseen else 0
            self.unseen.pop(account, None)
            self.tallies[tally] = None
            tally.meters.append(self)
            self.credit_bound += tally.credit_bound - stand_in
            self.loss_bound += tally.loss_bound - stand_in
            self.outlay += tally.outlay
            for each in self.sums:
                each.forget(tally)
        tally.refresh(state)
        return tally

    def replace_accounts(self, names: Container[str], accounts: list[LiveAccount]) -> None:
        """Of the named accounts, it now has only these. Those that stay keep their figures."""
        before, coming = len(self.unseen), dict.fromkeys(accounts)
        for tally in [each for each in self.tallies if each.account.name in names]:
            if tally.account in coming:
                del coming[tally.account]
            else:
                self._drop(tally)
        self.unseen = {each: None for each in self.unseen if each.name not in names} | coming
        more = NO_BOUND * (len(self.unseen) - before)
        self.credit_bound += more
        self.loss_bound += more
        self.bounds_version = -1

    def drop_all(self) -> None:
        self.unseen = {}
        for tally in list(self.tallies):
            self._drop(tally)

    def _drop(self, tally: Tally) -> None:
        del self.tallies[tally]
        tally.meters.remove(self)
        self.credit_bound -= tally.credit_bound
        self.loss_bound -= tally.loss_bound
        self.outlay -= tally.outlay
        for each in self.sums:
            each.forget(tally)
            del each.unread[tally]
        if not tally.meters:
            tally.account.tally = None


class Meters:
    """Every party's meter. One is made when a limit first needs it."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.valuer = Valuer()
        self.all: dict[Party, Meter] = {}
        self.is_urgent = False
        """Whether a request has been left waiting for the watch."""

    def of(self, party: Party) -> Meter:
        meter = party.meter
        if meter is None:
            accounts = self._state.accounts
            if party.scope == "account":
                members = [accounts[party.name]]
            else:
                members = [each for each in accounts.values() if each.participant is party]
            meter = party.meter = self.all[party] = Meter(party, members)
        return meter

    def ready(self, party: Party, account: LiveAccount) -> Meter:
        """The party's meter, brought up to date for a request of this account's."""
        meter = party.meter
        if meter is None or meter.bounds_version != self._state.bounds_version:
            meter = self.of(party)
            meter.catch_up(self._state, account)
        return meter

    def drop(self, party: Party) -> None:
        meter = self.all.pop(party, None)
        if meter is not None:
            meter.drop_all()
            party.meter = None

    def hurry(self) -> None:
        self.is_urgent = True
        self._state.wake_at(self._state.now_ns)

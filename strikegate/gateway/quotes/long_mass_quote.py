"""Finishes in slices a mass quote that has many entries, or whose account takes long to value.

Such an account is not valued for each entry. One figure, with all the entries in it, is an upper
bound for each of them. Where that does not pass an entry, the entries are halved, down to one,
whose figure is its own. So no entry is refused for the sake of another that comes after it. Once
one has been refused and that has taken too long, only the entries that add nothing are judged.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Final

from strikegate.model.commands import NewQuote
from strikegate.model.reasons import Reason, Refusal
from strikegate.session.session import ACTIVE, Session
from strikegate.state.long_work import Steps
from strikegate.state.parties import LiveAccount
from strikegate.state.waits import Reach, Wait
from strikegate.trading import requests
from strikegate.trading.quotes import QuoteBatch, is_withdrawal

JOB: Final = "a mass quote"
_ENTRIES_PER_TURN: Final = 32
_ENDED: Final = Refusal(Reason.TOO_LATE, "the session ended before this entry was reached")
_BY_MARGIN: Final = (Reason.INSUFFICIENT_FUNDS, Reason.CREDIT_LIMIT, Reason.MISSING_PRICE)
_UNJUDGED: Final = "an earlier entry did not fit, so those that add to the quotes were not judged"
_WORK_PER_ENTRY: Final = 4
MOST_WORK = 100_000
"""About half a second's."""


def enter_the_rest(
    batch: QuoteBatch, session: Session, answer: Callable[[], None]
) -> Iterator[int]:
    """Return the job, which ends by calling `answer`."""
    connection = session.connection

    def is_connected() -> bool:
        is_open = connection is not None and not connection.input_ended
        return is_open and session.connection is connection and session.state == ACTIVE

    return _RestOfBatch(batch, is_connected).steps(answer)


class _RestOfBatch:
    def __init__(self, batch: QuoteBatch, is_connected: Callable[[], bool]) -> None:
        self._batch, self._state = batch, batch.manager.state
        self._is_connected = is_connected
        self._unjudged: Refusal | None = None
        """The verdict on an entry that adds to the account's reach, once time has run out."""

    def steps(self, answer: Callable[[], None]) -> Iterator[int]:
        batch, is_quick, spent = self._batch, True, 0
        while is_quick and not batch.is_done():
            self._mind_the_session()
            is_quick = batch.enter(_ENTRIES_PER_TURN)
            if not batch.is_done():
                yield _ENTRIES_PER_TURN * _WORK_PER_ENTRY
        for work in self._enter_valued():
            spent += work
            last = batch.verdicts[-1] if spent > MOST_WORK and batch.verdicts else None
            if last is not None and last.reason in _BY_MARGIN and self._unjudged is None:
                self._unjudged = Refusal(last.reason, _UNJUDGED)
            yield work
        answer()

    def _enter_valued(self) -> Iterator[int]:
        batch, count = self._batch, len(self._batch.quotes)
        while not batch.is_done():
            done, wait = len(batch.verdicts), Wait(self._state)
            quotes = batch.quotes[done : None if self._unjudged else done + count]
            fits = yield from self._enter(quotes, wait)
            wait.end()
            if not fits:
                count = len(quotes) // 2
            elif batch.verdicts[-1] is None:
                count = min(2 * count, len(batch.quotes))

    def _enter(self, quotes: list[NewQuote], wait: Wait) -> Steps[bool]:
        """Returns False at the first that their common figure would refuse."""
        account, unjudged = self._state.accounts.get(quotes[0].account), self._unjudged
        self._mind_the_session()
        if account is None or self._batch.barred is not None:
            account = None
        elif unjudged is not None:
            yield from wait.widen(account, {})
        elif len(quotes) > 1:
            yield from wait.widen(account, (yield from self._reach(account, quotes)))
        for _ in quotes:
            self._batch.catch_up()
            if not (yield from wait.until_done(partial(self._enter_next, account, wait, unjudged))):
                return False
            yield _WORK_PER_ENTRY + self._state.waits.spent
            if account is not None and not wait.is_widened(account):
                break
        return True

    def _reach(self, account: LiveAccount, quotes: list[NewQuote]) -> Steps[Reach]:
        reach: Reach = {}
        for quote in quotes:
            for series, (low, high) in self._reach_of(account, quote).items():
                was = reach.get(series, (low, high))
                reach[series] = min(low, was[0]), max(high, was[1])
            yield _WORK_PER_ENTRY
        return reach

    def _reach_of(self, account: LiveAccount, quote: NewQuote) -> Reach:
        state, series = self._state, self._state.series.get(quote.symbol)
        if series is None:
            return {}
        request = requests.quote_request(state, self._batch.source, quote)
        request.project_exposure(state.position(account, series))
        held = request.position.quantity
        return {series: (held - request.worst_sell_qty, held + request.worst_buy_qty)}

    def _enter_next(
        self, account: LiveAccount | None, wait: Wait, unjudged: Refusal | None
    ) -> bool:
        batch = self._batch
        manager, quote = batch.manager, batch.quotes[len(batch.verdicts)]
        self._mind_the_session()
        is_judged = batch.barred is None and not is_withdrawal(quote)
        adds_a_loss = is_judged and self._would_lose(quote)
        if is_judged and account is not None and wait.is_widened(account):
            if unjudged is None:
                refusals = manager.what_if(batch.source, quote, False)
                found = refusals[0] if refusals else manager.what_if_in_shadow(batch.source, quote)
                if found is not None and found.reason in _BY_MARGIN:
                    return False
            elif adds_a_loss or not wait.covers(account, self._reach_of(account, quote)):
                batch.verdicts.append(unjudged)
                return True
        batch.enter_next()
        if adds_a_loss:
            wait.forget()
        return True

    def _would_lose(self, quote: NewQuote) -> bool:
        """Whether it is futures-style and through its mark, which no reach shows."""
        series = self._state.series.get(quote.symbol)
        if series is None or not series.option_class.is_futures_style:
            return False
        mark = self._state.marks.mark(series) or 0
        return (quote.bid or 0) > mark or 0 < (quote.ask or 0) < mark

    def _mind_the_session(self) -> None:
        if not self._is_connected():  # Cancel on disconnect has been and gone.
            self._batch.barred = _ENDED

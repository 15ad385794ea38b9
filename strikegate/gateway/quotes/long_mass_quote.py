"""Finishes in slices a mass quote that has many entries, or whose account takes long to value.

Such an account is not valued for each entry. One figure, with all the entries in it, is an upper
bound for each of them. Where that does not pass an entry, the entries are halved, down to one,
whose figure is its own. So no entry is refused for the sake of another that comes after it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Final

from strikegate.model.commands import NewQuote
from strikegate.model.reasons import Reason, Refusal
from strikegate.session.session import Session
from strikegate.state.long_work import Steps
from strikegate.state.parties import LiveAccount
from strikegate.state.waits import Reach, Wait
from strikegate.trading import requests
from strikegate.trading.quotes import QuoteBatch, is_withdrawal

JOB: Final = "a mass quote"
_ENTRIES_PER_TURN: Final = 32
_ENDED: Final = Refusal(Reason.TOO_LATE, "the session ended before this entry was reached")
_BY_MARGIN: Final = (Reason.INSUFFICIENT_FUNDS, Reason.CREDIT_LIMIT, Reason.MISSING_PRICE)
_WORK_PER_ENTRY: Final = 4


def enter_the_rest(
    batch: QuoteBatch, session: Session, answer: Callable[[], None]
) -> Iterator[int]:
    """Return the job, which ends by calling `answer`."""
    connection = session.connection
    return _RestOfBatch(batch, lambda: session.connection is connection).steps(answer)


class _RestOfBatch:
    def __init__(self, batch: QuoteBatch, is_connected: Callable[[], bool]) -> None:
        self._batch, self._state = batch, batch.manager.state
        self._is_connected = is_connected

    def steps(self, answer: Callable[[], None]) -> Iterator[int]:
        batch, count = self._batch, len(self._batch.quotes)
        is_quick = True
        while is_quick and not batch.is_done():
            self._mind_the_session()
            is_quick = batch.enter(_ENTRIES_PER_TURN)
            if not batch.is_done():
                yield _ENTRIES_PER_TURN * _WORK_PER_ENTRY
        while (done := len(batch.verdicts)) < len(batch.quotes):
            quotes, wait = batch.quotes[done : done + count], Wait(self._state)
            try:
                is_whole = yield from self._enter(quotes, wait)
            finally:
                wait.end()
            if not is_whole:
                count = len(quotes) // 2
            elif batch.verdicts[-1] is None:
                count *= 2
        answer()

    def _enter(self, quotes: list[NewQuote], wait: Wait) -> Steps[bool]:
        """Returns False at the first that their common figure would refuse."""
        account = self._state.accounts.get(quotes[0].account)
        if account is not None and len(quotes) > 1:
            yield from wait.widen(account, (yield from self._reach(account, quotes)))
        for _ in quotes:
            self._batch.catch_up()
            if not (yield from wait.until_done(partial(self._enter_next, account, wait))):
                return False
            yield _WORK_PER_ENTRY + self._state.waits.spent
            if account is not None and not wait.is_widened(account):
                break
        return True

    def _reach(self, account: LiveAccount, quotes: list[NewQuote]) -> Steps[Reach]:
        state, reach = self._state, Reach()
        for quote in quotes:
            if series := state.series.get(quote.symbol):
                request = requests.quote_request(state, self._batch.source, quote)
                request.project_exposure(state.position(account, series))
                held = request.position.quantity
                low, high = reach.get(series, (held, held))
                sold, bought = request.worst_sell_qty, request.worst_buy_qty
                reach[series] = min(low, held - sold), max(high, held + bought)
            yield _WORK_PER_ENTRY
        return reach

    def _enter_next(self, account: LiveAccount | None, wait: Wait) -> bool:
        batch = self._batch
        manager, quote = batch.manager, batch.quotes[len(batch.verdicts)]
        self._mind_the_session()
        is_judged = batch.barred is None and not is_withdrawal(quote)
        if is_judged and account is not None and self._state.waits.is_widened(account):
            refusals = manager.what_if(batch.source, quote, False)
            refusal = refusals[0] if refusals else manager.what_if_in_shadow(batch.source, quote)
            if refusal is not None and refusal.reason in _BY_MARGIN:
                return False
        adds_a_loss = is_judged and self._would_lose(quote)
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

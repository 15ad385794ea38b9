"""Enters and withdraws a market maker's quotes, one message's worth at a time."""

from collections.abc import Iterable

from strikegate.model.commands import NewQuote, Selection
from strikegate.model.events import OrderScope
from strikegate.model.numbers import ONE
from strikegate.model.reasons import Reason, Refusal, Unready
from strikegate.state.orders import OrderSource
from strikegate.state.positions import Position
from strikegate.state.state import State
from strikegate.trading.mass_cancel import cancel_scope, foreign_account, sides_of_quotes
from strikegate.trading.order_manager import OrderManager


class QuoteBatch:
    """One message's quotes. Each is judged on what those before it did.

    With `is_repeat`, a quote that is in the book already is left alone. `barred` refuses every
    quote but the withdrawals, as a rate limit does once it bites.
    """

    def __init__(
        self,
        manager: OrderManager,
        source: OrderSource,
        quotes: list[NewQuote],
        is_repeat: bool,
        barred: Refusal | None,
    ) -> None:
        self.manager, self.source, self.quotes, self.barred = manager, source, quotes, barred
        self.verdicts: list[Refusal | None] = []
        self._is_repeat = is_repeat
        self._is_first = True

    def is_done(self) -> bool:
        return len(self.verdicts) == len(self.quotes)

    def enter(self, most: int) -> bool:
        """Enter up to so many. False if it stops sooner, because their figures are too long."""
        state = self.manager.state
        waits = state.waits
        waits.spent = 0
        try:
            for _ in range(min(most, len(self.quotes) - len(self.verdicts))):
                self.catch_up()
                waits.attempt_at = state.event_number
                self.enter_next()
                if waits.end_attempt():
                    return False
        except Unready:
            waits.end_attempt()
            return False
        return True

    def catch_up(self) -> None:
        """Call before each entry, since the last may have tripped protection."""
        state = self.manager.state
        if self.verdicts and state.due_ns <= state.now_ns:
            self.manager.advance(state.now_ns)

    def enter_next(self) -> None:
        manager, source, quote = self.manager, self.source, self.quotes[len(self.verdicts)]
        if is_withdrawal(quote):
            refusal = withdraw(manager, source, quote.account, [Selection(symbol=quote.symbol)])
        elif self._is_repeat and is_standing(manager.state, source, quote):
            refusal = None
        elif self.barred is not None:
            refusal = self.barred
        else:
            refusal = manager.quote(source, quote, self._is_first)
            self._is_first = False
            if refusal is not None and refusal.reason == Reason.RATE_LIMIT:
                self.barred = refusal
        self.verdicts.append(refusal)
        if self.is_done():
            manager.on_quotes_judged(self.quotes, self.verdicts)


def is_withdrawal(command: NewQuote) -> bool:
    """Whether all its prices and sizes are zero, which is how FIX cancels a quote."""
    return not (command.bid or command.ask or command.bid_quantity or command.ask_quantity)


def is_standing(state: State, source: OrderSource, command: NewQuote) -> bool:
    """Whether this very quote, or what trading has left of it, is in the book."""
    series = state.series.get(command.symbol)
    position = series.positions.get(command.account) if series else None
    if position is None:
        return False
    sent = (command.bid, command.bid_quantity), (command.ask, command.ask_quantity)
    same = [
        side.source is source
        and not state.sweeps.is_hidden(side)
        and side.cl_ord_id == command.quote_id
        and (side.price, side.quantity * ONE) == terms
        for side, terms in zip((position.bid, position.ask), sent, strict=True)
        if side is not None
    ]
    return bool(same) and all(same)


def withdraw(
    manager: OrderManager, source: OrderSource, account_name: str, selections: list[Selection]
) -> Refusal | None:
    """Cancel the session's quotes, or an account's from whichever session.

    A selection that names nothing is refused, but does not save the quotes that the rest name.
    """
    state = manager.state
    if refusal := foreign_account(state, source.participant, account_name):
        return refusal
    account = state.accounts.get(account_name)
    for selection in selections:
        symbol, underlying = selection.symbol, selection.underlying
        if (symbol and symbol not in state.series and symbol not in state.classes) or (
            underlying and not state.is_underlying(underlying)
        ):
            refusal = Refusal(Reason.UNKNOWN_SERIES, f"{symbol or underlying!r} is not listed")
            continue
        scope = OrderScope(
            session="" if account else source.name,
            account=account_name or selection.account,
            symbol=symbol,
            underlying=underlying,
            is_buy=selection.is_buy,
            orders=False,
        )
        positions: Iterable[Position | None]
        if symbol in state.series:
            held = state.series[symbol].positions
            positions = [held.get(account_name)] if account else held.values()
        elif account is not None:
            positions = account.positions.values()
        else:
            cancel_scope(manager, scope, "")
            continue
        cancel_scope(manager, scope, "", sides_of_quotes(positions))
    return refusal

"""The day's profit and loss: options and futures at their marks, since the last end of day.

It is worked out from the closes, the day's trades and the futures' lots, so it needs no state of
its own. A position that came without a trade, as by a correction, counts from its close. Shares and
exercises that await delivery are left out.
"""

from collections.abc import Iterator

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.trade_log import NetTrades
from strikegate.model.numbers import Scaled, times
from strikegate.model.reasons import MissingPriceError
from strikegate.state.instruments import LiveSeries
from strikegate.state.parties import LiveAccount


def day_profit(
    accounting: Accounting, account: LiveAccount, currency: str, class_code: str = ""
) -> Scaled:
    """Return the profit in one currency, after fees and levies. Raises MissingPriceError.

    With a standard class, it is that on the options of the class and of its adjusted ones.
    """
    return sum(profit_parts(accounting, account, currency, class_code))


def profit_parts(
    accounting: Accounting, account: LiveAccount, currency: str, class_code: str = ""
) -> Iterator[Scaled]:
    """Yield amounts that add up to `day_profit`. Trading may go on after the first."""
    accounting.state.check_adjusted(account)
    profit = 0 if class_code else _variation(accounting, account, currency)
    traded: dict[str, int] = {}
    for symbol, net in net_trades(accounting, account):
        series = accounting.state.series.get(symbol)
        if net.currency == currency and _is_in(series, class_code):
            profit += net.proceeds
            if series and series.option_class.is_futures_style and not account.is_cash:
                profit -= times(net.unpaid, series.contract_size)
            traded[symbol] = traded.get(symbol, 0) + net.quantity
    held = {
        symbol: position.quantity
        for symbol, position in account.positions.items()
        if position.funds.currency == currency and _is_in(position.series, class_code)
    }
    yield profit
    for symbol in held | traded:
        yield _change_in_value(accounting, symbol, held.get(symbol, 0), traded.get(symbol, 0))


def _is_in(series: LiveSeries | None, class_code: str) -> bool:
    return not class_code or (
        series is not None and series.option_class.standard_code == class_code
    )


def net_trades(accounting: Accounting, account: LiveAccount) -> Iterator[tuple[str, NetTrades]]:
    """Yield the account's trades by series, for each day whose end has not begun."""
    clearing_state = accounting.clearing_state
    for log in clearing_state.logs.values():
        ending = clearing_state.running.get(log.rulebook)
        if ending is None or ending.day < log.day:
            yield from log.net_trades.get(account.name, {}).items()


def _change_in_value(accounting: Accounting, symbol: str, held: int, bought: int) -> Scaled:
    """What is held now at its mark, less what was held before today's trades at its close."""
    if not (held or bought):
        return 0
    series, carried = accounting.state.series.get(symbol), held - bought
    if series is None or (carried and series.close is None):
        raise MissingPriceError(f"profit and loss needs the close of {symbol}")
    mark = accounting.state.marks.mark(series) if held else 0
    if mark is None:
        raise MissingPriceError(f"profit and loss needs a price for {symbol}")
    size = series.contract_size
    return held * times(mark, size) - carried * times(series.close or 0, size)


def _variation(accounting: Accounting, account: LiveAccount, currency: str) -> Scaled:
    """What marking the account's futures would pay it now."""
    variation = 0
    for future, lots in accounting.clearing_state.lots.items():
        terms = accounting.state.future(future) if account.name in lots else None
        if terms is None or terms.currency != currency:
            continue
        priced, cost = lots[account.name]
        price = accounting.state.marks.underlying_price(accounting.parameters().priced_as(future))
        if not price or priced != account.futures.get(future, 0):
            raise MissingPriceError(f"profit and loss needs a close and a price for {future}")
        variation += times(priced * price - cost, terms.spec.contract_size)
    return variation

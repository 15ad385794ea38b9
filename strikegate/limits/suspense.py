"""What the fills in suspense would add to the sums of the account that they are likely to be.

They are in doubt, so none offsets anything: a sale is margined alone, and a gain is not counted.
"""

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.margin.portfolio import Portfolio
from strikegate.model.numbers import Scaled, times
from strikegate.model.reasons import MissingPriceError
from strikegate.state.instruments import LiveSeries
from strikegate.state.parties import LiveAccount
from strikegate.state.valuer import Valuer


def suspended_amount(
    accounting: Accounting, valuer: Valuer, account: LiveAccount, class_code: str, is_loss: bool
) -> Scaled:
    """In the base currency. A fill with no side is taken the worse way."""
    state, total = accounting.state, 0
    for (symbol, is_buy, price), quantity in state.suspense.by_account[account.name].items():
        series = state.series.get(symbol)
        if series is None or class_code not in ("", series.option_class.standard_code):
            continue
        mark = state.marks.mark(series)
        if mark is None:
            raise MissingPriceError(f"a fill in suspense needs a price for {symbol}")
        value = quantity * times(mark, series.contract_size)
        paid = quantity * series.premium(price) if price else value
        currency = series.option_class.spec.currency
        bought = sold = 0
        if is_buy is not False:
            bought = valuer.in_base(paid - value if is_loss else paid, currency)
        if is_buy is not True and is_loss:
            sold = valuer.in_base(value - paid, currency)
        elif is_buy is not True:
            sold = _short_margin(accounting, valuer, account, series, quantity)
        total += max(0, bought, sold)
    return total


def _short_margin(
    accounting: Accounting, valuer: Valuer, account: LiveAccount, series: LiveSeries, quantity: int
) -> Scaled:
    parameters, clearing_state = accounting.parameters(), accounting.clearing_state
    currency = clearing_state.margin_conversion(series.option_class)[0]
    short = Portfolio(
        parameters, clearing_state, account, currency, {series: (-quantity, -quantity)}
    )
    without = Portfolio(parameters, clearing_state, account, currency, {})
    return valuer.in_base(short.total() - without.total(), currency)

"""Which options exercise themselves, and what one exercised contract turns into."""

from typing import Literal, NamedTuple

from strikegate.market.clearing_rules import ClearingRules
from strikegate.market.numbers import ONE, Scaled, from_decimal, times
from strikegate.market.reference import OptionClass, Series


class Flow(NamedTuple):
    """What the holder of one contract receives, or gives if negative. A writer has the reverse."""

    kind: Literal["currency", "share", "future"]
    asset: str
    quantity: Scaled


def in_the_money_by(series: Series, price: Scaled) -> Scaled:
    return price - series.strike if series.is_call else series.strike - price


def exercises_itself(rules: ClearingRules, series: Series, price: Scaled) -> bool:
    """Index Regulations 012-015, currency Regulations 014-024, and CME Rule 270A03.A."""
    depth = in_the_money_by(series, price)
    if depth == 0:
        return series.is_call and rules.calls_exercise_at_the_money
    return depth * 100 * ONE >= series.strike * from_decimal(rules.automatic_exercise_percent)


def delivers_shares(rules: ClearingRules, terms: OptionClass) -> bool:
    return terms.settlement == "physical" and rules.formula is not None


def exercise_flows(
    rules: ClearingRules, terms: OptionClass, series: Series, price: Scaled
) -> list[Flow]:
    """Worked out for one contract, so that holders and writers always sum to zero."""
    size, way = series.contract_size, 1 if series.is_call else -1
    difference = way * times(price - series.strike, size)
    if terms.settlement == "cash":
        flows = [Flow("currency", terms.currency, difference)]
    elif terms.settlement == "futures":
        flows = [Flow("future", series.future or terms.underlying, way * ONE)]
        if rules.marks_on_exercise:
            flows.append(Flow("currency", terms.currency, difference))
    elif delivers_shares(rules, terms):
        # An adjusted contract's odd fraction of a share is settled in cash, at the day's price.
        fraction = size % ONE
        cash = times(price, fraction) - times(series.strike, size)
        flows = [
            Flow("share", terms.underlying, way * (size - fraction)),
            Flow("currency", terms.currency, way * cash),
        ]
    else:
        flows = [
            Flow("currency", terms.underlying, way * size),
            Flow("currency", terms.currency, -way * times(series.strike, size)),
        ]
    return [flow for flow in flows if flow.quantity]

"""Decides who exercises and who is assigned, and what one exercised contract delivers."""

from collections.abc import Sequence

from msgspec.structs import replace

from strikegate.clearing.events import Allocation, Flow
from strikegate.clearing.exercise.assignment import assign
from strikegate.model.clearing_rules import ClearingRules
from strikegate.model.numbers import ONE, Scaled, from_decimal, times
from strikegate.model.reference import OptionClass, Series
from strikegate.state.long_work import Steps, runs

_ELSEWHERE = ""


def in_the_money_by(series: Series, price: Scaled) -> Scaled:
    return price - series.strike if series.is_call else series.strike - price


def exercises_itself(rules: ClearingRules, series: Series, price: Scaled) -> bool:
    """Whether the series is exercised automatically at this settlement price.

    See Index Regulations 012-015, Currency Regulations 014-024 and CME Rule 270A03.A.
    """
    depth = in_the_money_by(series, price)
    if depth == 0:
        return series.is_call and rules.calls_exercise_at_the_money
    return depth * 100 * ONE >= series.strike * from_decimal(rules.automatic_exercise_percent)


def delivers_shares(rules: ClearingRules, spec: OptionClass) -> bool:
    return spec.settlement == "physical" and rules.formula is not None


def exercise_flows(
    rules: ClearingRules, spec: OptionClass, series: Series, price: Scaled
) -> list[Flow]:
    """Return what the holder of one exercised contract receives and pays.

    Rounding is for one contract, so that holders and writers always sum to zero.
    """
    size, way = series.contract_size, 1 if series.is_call else -1
    difference = way * times(price - series.strike, size)
    if spec.settlement == "cash":
        flows = [Flow("currency", spec.currency, difference)]
    elif spec.settlement == "futures":
        flows = [Flow("future", series.future or spec.underlying, way * ONE)]
        if rules.marks_on_exercise:
            flows.append(Flow("currency", spec.currency, difference))
    elif delivers_shares(rules, spec):
        # An adjusted contract's odd fraction of a share is settled in cash, at the day's price.
        fraction = size % ONE
        cash = times(price, fraction) - times(series.strike, size)
        flows = [
            Flow("share", spec.underlying, way * (size - fraction)),
            Flow("currency", spec.currency, way * cash),
        ]
    else:
        flows = [
            Flow("currency", spec.underlying, way * size),
            Flow("currency", spec.currency, -way * times(series.strike, size)),
        ]
    return [flow for flow in flows if flow.quantity]


def converted(flows: Sequence[Flow], spec: OptionClass, rate: Scaled) -> list[Flow]:
    """Convert cash in the trading currency to the settlement currency (Currency Regulation 027)."""
    return [
        Flow("currency", spec.settlement_currency or spec.currency, times(flow.quantity, rate))
        if (flow.kind, flow.asset) == ("currency", spec.currency)
        else flow
        for flow in flows
    ]


def needs_rate(flows: Sequence[Flow], spec: OptionClass) -> bool:
    """Whether any flow must be converted to another settlement currency."""
    return spec.settlement_currency not in (None, spec.currency) and any(
        (flow.kind, flow.asset) == ("currency", spec.currency) for flow in flows
    )


def allocate(holders: Sequence[Allocation], automatic: bool, seed: str) -> Steps[list[Allocation]]:
    """Fills in the contracts that each account exercises or is assigned.

    Opening holdings need not sum to zero. The difference is then held elsewhere in the market,
    where it exercises only automatically, and is drawn for assignment like any other short.
    """
    shorts: dict[str, int] = {}
    elsewhere = exercised = 0
    for run in runs(list(holders)):
        for each in run:
            elsewhere -= each.held
            if each.held > 0:
                exercised += _exercised(each, automatic)
            else:
                shorts[each.account] = -each.held
        yield len(run) // 8
    shorts[_ELSEWHERE] = max(0, -elsewhere)
    assigned = yield from assign(shorts, exercised + max(0, elsewhere) * automatic, seed)
    allocations: list[Allocation] = []
    for run in runs(list(holders)):
        allocations += [
            replace(each, contracts=_exercised(each, automatic))
            if each.held > 0
            else replace(each, contracts=-assigned.get(each.account, 0))
            for each in run
        ]
        yield len(run) // 4
    return allocations


def _exercised(holder: Allocation, automatic: bool) -> int:
    return min(holder.held, max(holder.instructed, (holder.held - holder.declined) * automatic))

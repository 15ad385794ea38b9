"""Takes a client's debit spreads out of the scan, since they can lose no more than was paid.

Risk arrays would charge for one twice over: the short option minimum counts its short leg as if
it were uncovered, and the client's multiplier raises its risk above its value.
"""

from strikegate.clearing.margin.parameters import MarginParameters
from strikegate.state.instruments import LiveSeries
from strikegate.state.long_work import Steps, runs
from strikegate.state.parties import LiveAccount

Quantities = dict[LiveSeries, int]


def may_pair(parameters: MarginParameters, account: LiveAccount, series: LiveSeries) -> bool:
    """Whether the series can be a leg of a spread that needs nothing. A SPAN file outranks this."""
    option_class = series.option_class
    return (
        account.is_client
        and not account.is_omnibus
        and not option_class.is_futures_style
        and option_class.market.rulebook.clearing.scenarios.free_debit_spreads
        and not parameters.span.option(series)
    )


def chain_of(series: LiveSeries) -> tuple[object, ...]:
    """The same for series that differ in their strikes alone."""
    terms = series.is_call, series.contract_size, series.last_trading_ns
    return series.option_class, series.underlying, *terms


def without_debit_spreads(held: Quantities) -> Steps[Quantities]:
    """What is left once each short is paired with the nearest long that is further in the money.

    No quantity that is left falls as one that is held rises. So what working orders can leave lies
    between what their lowest and their highest quantities do.
    """
    left = dict(held)
    spare: dict[tuple[object, ...], list[LiveSeries]] = {}
    strikes = {each: each.strike if each.is_call else -each.strike for each in held}
    for run in runs(sorted(held, key=strikes.__getitem__)):
        yield len(run) // 4
        for series in run:
            longs = spare.setdefault(chain_of(series), [])
            if left[series] > 0:
                longs.append(series)
            while left[series] < 0 and longs:
                paired = min(-left[series], left[longs[-1]])
                left[series] += paired
                left[longs[-1]] -= paired
                if not left[longs[-1]]:
                    longs.pop()
    return left

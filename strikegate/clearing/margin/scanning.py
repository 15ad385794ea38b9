"""The part of an account's margin that goes by risk arrays: a SPAN file's, or the product's own."""

from collections.abc import Iterator

from strikegate.clearing.margin.debit_spreads import may_pair, without_debit_spreads
from strikegate.clearing.margin.leg_prices import LegPrices
from strikegate.clearing.margin.legs import MarginLine
from strikegate.clearing.margin.net_margin import CommodityScan, give_credits
from strikegate.clearing.margin.parameters import has_wider_interval
from strikegate.clearing.margin.risk_arrays import (
    RiskArray,
    ScannedPosition,
    ScanParameters,
    gross_margin,
)
from strikegate.model.numbers import ONE, Scaled, show
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import LiveSeries
from strikegate.state.long_work import Steps, runs
from strikegate.state.parties import LiveAccount
from strikegate.state.waits import Reach

_PAID_FOR = "a leg of a spread that can lose no more than was paid for it"
_WORK_PER_ARRAY = 6
_ARRAYS_PER_RUN = 8


class Scanner:
    """For one figure. Give it each underlying in turn, and then ask for `span_lines`."""

    def __init__(self, prices: LegPrices, account: LiveAccount) -> None:
        self._prices, self._parameters, self._account = prices, prices.parameters, account
        self._is_wider = has_wider_interval(account)
        self._filed: dict[str, list[ScannedPosition]] = {}
        """By combined commodity, the positions that a SPAN file has."""
        self._multipliers: dict[str, Scaled] = {}

    def cover(self, stock: str, options: Reach, shares: Scaled) -> Steps[list[MarginLine]]:
        """Take out of `options` the calls that shares cover, the deepest in the money first."""
        lines: list[MarginLine] = []
        may_shift = any(high > low for low, high in options.values())
        calls = [series for series, (low, _) in options.items() if low < 0 and series.is_call]
        for run in runs(sorted(calls, key=lambda each: (each.strike, each.symbol))):
            yield len(run) // 4
            for series in run:
                low, high = options[series]
                covered = min(-low, shares // series.contract_size)
                if covered > 0:
                    shares -= covered * series.contract_size
                    low, high = low + covered, high + covered
                    lines.append(
                        MarginLine("covered call", series.symbol, -covered * ONE, stock, 0, "H3.3")
                    )
                # Shares that another call no longer needs would cover this one.
                options[series] = low, max(high, 0) if may_shift else high
        return lines

    def lines(
        self, underlying: str, options: Reach, held: list[tuple[str, LiveFuture, int]]
    ) -> Steps[list[MarginLine]]:
        """Margin the options and futures that no SPAN file has, and put the rest aside."""
        reach: Reach = {}
        yield from self._sort_options(options, reach)
        futures, scan = self._sort_futures(held)
        lines = yield from self._scan(underlying, futures, scan, reach)
        lowest, highest = {}, {}
        for run in runs(list(reach) if lines else []):
            for each in run:
                if may_pair(self._parameters, self._account, each):
                    lowest[each], highest[each] = reach[each]
            yield len(run) // 4
        lows = yield from without_debit_spreads(lowest)
        if lows == lowest:
            return lines
        highs = yield from without_debit_spreads(highest)
        apart = []
        for run in runs(list(lows)):
            for each in run:
                reach[each] = lows[each], highs[each]
                if paired := (lowest[each] - lows[each]) * ONE:
                    apart.append(MarginLine("debit spread", each.symbol, paired, "", 0, _PAID_FOR))
            yield len(run) // 4
        apart += yield from self._scan(underlying, futures, scan, reach)
        # A spread may hedge the rest, and is then better left in.
        return min(lines, apart, key=_total)

    def span_lines(self) -> Steps[list[MarginLine]]:
        """Margin what the SPAN files have. A combined commodity may cover several underlyings."""
        lines: list[MarginLine] = []
        scans: list[CommodityScan] = []
        index = self._parameters.span.index
        for code, held in sorted(self._filed.items()):
            if self._account.is_omnibus:
                lines += yield from gross_margin(held, self._multipliers[code])
            else:
                scans.append(CommodityScan(index.commodities[code], held, self._multipliers[code]))
                yield from scans[-1].add_up()
        give_credits(scans, index.credits)
        for scan in scans:
            lines += yield from _capped(scan) if self._account.is_client else scan.lines()
        return lines

    def _sort_options(self, options: Reach, unfiled: Reach) -> Iterator[int]:
        parameters = self._parameters
        for run in runs(list(options)):
            before = len(unfiled)
            for series in run:
                low, high = options[series]
                if not (low or high):
                    continue
                if filed := parameters.span.option(series):
                    held = self._position(
                        series, low, high, self._prices.filed_array(series, filed)
                    )
                    scan = parameters.scan_parameters(series.option_class, self._is_wider)
                    self._put_aside(filed.commodity.code, held, scan.client_factor)
                else:
                    unfiled[series] = low, high
            yield len(run) // 8 + 2 * (len(run) - len(unfiled) + before)

    def _sort_futures(
        self, held: list[tuple[str, LiveFuture, int]]
    ) -> tuple[list[ScannedPosition], ScanParameters | None]:
        """Return those that no SPAN file has and, if there are any, their scenarios."""
        parameters, futures, scan = self._parameters, [], None
        for code, future, quantity in held:
            own_scan = parameters.future_scan(future, self._is_wider)
            if filed := parameters.span.future(code, future.spec):
                position = ScannedPosition(code, quantity, filed.array)
                self._put_aside(filed.commodity.code, position, own_scan.client_factor)
            else:
                scan, price = own_scan, parameters.scanned_price(code, future)
                array = scan.future(
                    code, future.spec.contract_size, price, parameters.loaded_array(code)
                )
                futures.append(ScannedPosition(code, quantity, array))
        return futures, scan

    def _scan(
        self,
        underlying: str,
        futures: list[ScannedPosition],
        scan: ScanParameters | None,
        reach: Reach,
    ) -> Steps[list[MarginLine]]:
        prices, exposures = self._prices, list(futures)
        for series, (low, _) in reach.items() if scan is None else ():
            if low < 0 or self._is_futures_style(series):
                scan = self._parameters.scan_parameters(series.option_class, self._is_wider)
                break
        if scan is None:  # Long options that are paid for need nothing.
            return []
        for run in runs(list(reach), _ARRAYS_PER_RUN):
            for series in run:
                low, high = reach[series]
                # A long option that cannot be priced earns no credit, which errs on the safe side.
                if (low or high) and (
                    low < 0 or self._is_futures_style(series) or prices.can_scan(series)
                ):
                    array = prices.array(series, self._is_wider)
                    exposures.append(self._position(series, low, high, array))
            yield _WORK_PER_ARRAY * len(run)
        if self._account.is_omnibus:
            return (yield from gross_margin(exposures, scan.multiplier))
        whole = CommodityScan(scan.commodity(underlying), exposures, scan.multiplier)
        yield from whole.add_up()
        return (yield from _capped(whole))

    def _is_futures_style(self, series: LiveSeries) -> bool:
        return series.option_class.is_futures_style and not self._account.is_cash

    def _position(
        self, series: LiveSeries, low: int, high: int, array: RiskArray
    ) -> ScannedPosition:
        array = array.futures_style() if self._is_futures_style(series) else array
        return ScannedPosition(series.symbol, low, array, high - low)

    def _put_aside(self, commodity: str, held: ScannedPosition, multiplier: Scaled) -> None:
        self._filed.setdefault(commodity, []).append(held)
        self._multipliers[commodity] = multiplier


def _total(lines: list[MarginLine]) -> Scaled:
    return sum([line.margin for line in lines])


def _capped(scan: CommodityScan) -> Steps[list[MarginLine]]:
    """Long options alone can lose no more than what has yet to be paid for them."""
    cap = scan.unpaid_value
    if scan.is_all_long and not cap:
        return []
    lines = yield from scan.lines()
    if scan.is_all_long and (excess := _total(lines) - cap) > 0:
        explanation = f"long options alone are margined at no more than their value, {show(cap)}"
        lines.append(
            MarginLine("long option cap", scan.commodity.code, 0, "", -excess, explanation)
        )
    return lines

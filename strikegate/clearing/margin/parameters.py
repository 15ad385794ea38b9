"""The margin rates, scan parameters and risk arrays that the tables give, cached for use."""

from operator import attrgetter

from strikegate.clearing.margin.large_groups import KeptPairings
from strikegate.clearing.margin.risk_arrays import RiskArray, ScanParameters
from strikegate.clearing.margin.span_arrays import FiledArray, SpanArrays
from strikegate.clearing.margin.strategy_based import Rates
from strikegate.model.numbers import Scaled, times
from strikegate.model.reasons import MissingPriceError
from strikegate.prices.forwards import Forwards
from strikegate.prices.marks import CLOSE, NEIGHBOURS, VOLATILITY
from strikegate.prices.series_mark import years_left
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import LiveClass, LiveSeries
from strikegate.state.parties import LiveAccount
from strikegate.state.state import State


class MarginParameters:
    """The margin inputs of one load of the tables. A reload needs a new one."""

    def __init__(self, state: State, forwards: Forwards, pairings: KeptPairings) -> None:
        self.state = state
        self._forwards = forwards
        self.span = SpanArrays(state)
        reference = self.reference = state.reference
        self.rates = {
            book.name: Rates(book.clearing.formula)
            for book in reference.rulebooks
            if book.clearing.formula
        }
        self.stock_arrays = "risk-array" in map(attrgetter("margin_method"), reference.accounts)
        self._loaded_arrays = {array.symbol: array.losses for array in reference.risk_arrays}
        self.converted_classes = [each for each in state.classes.values() if each.converts_margin]
        self._scans: dict[tuple[str, bool], ScanParameters] = {}
        self._risk_arrays: dict[tuple[str, bool], tuple[tuple[object, ...], RiskArray]] = {}
        self.pairings = pairings
        self._stocks = {
            each.underlying: each.code
            for each in reversed(reference.classes)
            if each.rulebook in self.rates
        }

    def stock_class(self, stock: str) -> LiveClass | None:
        """The first class on a stock. Its shares count in that class's currency only."""
        return self.state.classes.get(self._stocks.get(stock, ""))

    def loaded_array(self, symbol: str) -> tuple[Scaled, ...] | None:
        """Return the symbol's losses from the table of risk arrays, if it has a row.

        A symbol that was ever delisted has none: listed anew after an adjustment, it is another
        series.
        """
        return None if symbol in self.state.delisted else self._loaded_arrays.get(symbol)

    def scan_parameters(self, option_class: LiveClass, client: bool) -> ScanParameters:
        key = option_class.code, client
        if key not in self._scans:
            scenarios = option_class.market.rulebook.clearing.scenarios
            self._scans[key] = ScanParameters(
                scenarios,
                option_class.spec.margin_range,
                client,
                option_class.market.name in self.rates,
            )
        return self._scans[key]

    def future_scan(self, future: LiveFuture, client: bool) -> ScanParameters:
        return ScanParameters(
            future.market.rulebook.clearing.scenarios, future.margin_range, client
        )

    def priced_as(self, code: str) -> str:
        """The code whose price serves: for a mini, the standard future's, if that is newer."""
        future = self.state.future(code)
        if future is None:
            return code
        own, standard = (self._forwards.member(each) for each in (code, future.standard_code(code)))
        is_newer = own.price > 0 and (own.priced_ns >= standard.priced_ns or not standard.price)
        return code if is_newer else standard.code

    def spot(self, code: str) -> Scaled | None:
        """Return the underlying's latest price, or else its close.

        A mini future takes the standard future's where that is the later.
        """
        underlyings, future = self.state.underlyings, self.state.future(code)
        underlying = underlyings.get(code)
        standard = underlyings.get(future.standard_code(code)) if future else None
        if standard and (underlying is None or standard.priced_ns > underlying.priced_ns):
            underlying = standard
        return (underlying.price or underlying.close) if underlying else None

    def risk_price(self, code: str) -> Scaled:
        """Return an underlying's or a future's price for margin, or raise MissingPriceError."""
        price = self.state.marks.underlying_price(self.priced_as(code))
        if not price:
            raise MissingPriceError(f"margin needs a price for {code}")
        return price

    def scanned_price(self, code: str, future: LiveFuture) -> Scaled:
        """The price that a future's scenarios move: its own, or else its underlying's."""
        spot = self.state.marks.underlying_price(future.spec.underlying)
        own = self.state.marks.underlying_price(self.priced_as(code))
        return own or spot or self.risk_price(code)

    def mark(self, series: LiveSeries) -> Scaled:
        """Return the series' mark, or raise MissingPriceError."""
        mark = self.state.marks.mark(series)
        if mark is None:
            raise MissingPriceError(f"margin needs a price for {series.symbol}")
        return mark

    def can_scan(self, series: LiveSeries) -> bool:
        marks = self.state.marks
        return marks.forward(series) > 0 and marks.mark(series) is not None

    def risk_array(self, series: LiveSeries, client: bool) -> RiskArray:
        marks, price = self.state.marks, self.mark(series)
        spot = marks.forward(series) or self.risk_price(series.underlying.code)
        volatility, years = marks.volatility(series) or 0.0, years_left(series, self.state.now_ns)
        inputs = series, price, spot, volatility, years
        kept = self._risk_arrays.get((series.symbol, client))
        if kept is not None and kept[0] == inputs:
            return kept[1]
        scan = self.scan_parameters(series.option_class, client)
        if losses := self.loaded_array(series.symbol):
            risk_array = scan.loaded(series.spec, price, spot, losses)
        else:
            risk_array = scan.computed(series.spec, price, spot, volatility, years)
        self._risk_arrays[series.symbol, client] = inputs, risk_array
        return risk_array

    def filed_array(self, series: LiveSeries, filed: FiledArray) -> RiskArray:
        """The file's losses, on the mark once there is later news than the file's price."""
        mark = None if self._is_at_close(series) else self.state.marks.mark(series)
        return filed.array if mark is None else filed.at_value(times(mark, series.contract_size))

    def _is_at_close(self, series: LiveSeries) -> bool:
        """Whether only the tables have priced the series and its underlying, at their closes."""
        future = self._forwards.future_of(series)
        spot = self._forwards.member(future.family.root)
        return (
            not future.family.latest_ns
            and all(each.close in (0, each.price) for each in (spot, future))
            and self.state.marks.source(series)[0] in (CLOSE, VOLATILITY, NEIGHBOURS)
        )

    def not_in_span(self) -> list[str]:
        """List the held series and futures that need an array and that the SPAN files lack."""
        if not self.span.in_use:
            return []
        lacking = {
            symbol
            for symbol, series in self.state.series.items()
            if series.positions and self.span.lacks(series) and self._is_scanned(series)
        }
        for account in self.state.accounts.values():
            for code in account.futures:
                found = self.state.future(code)
                if found and self.span.future(code, found.spec) is None:
                    lacking.add(code)
        return sorted(lacking)

    def _is_scanned(self, series: LiveSeries) -> bool:
        """Whether some account holds it and margins it by risk arrays."""
        always = series.option_class.market.name not in self.rates
        return any(
            each.is_held() and (always or each.account.spec.margin_method == "risk-array")
            for each in series.positions.values()
        )

    def forget_results(self) -> None:
        self.pairings.forget_small(self.state.accounts)
        self._risk_arrays.clear()


def has_wider_interval(account: LiveAccount) -> bool:
    """Whether the account pays a client's margin, not the clearing house's (H1)."""
    return account.is_client and not account.spec.house_interval

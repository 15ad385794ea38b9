"""An account's margin in one currency. The funds check, the call and the reports all use this."""

from collections.abc import Iterator
from datetime import date

from strikegate.clearing.margin.debit_spreads import may_pair, without_debit_spreads
from strikegate.clearing.margin.large_groups import MIN_LEGS_TO_KEEP, LargeGroup, PendingMargin
from strikegate.clearing.margin.legs import MarginLeg, MarginLine, PendingShares
from strikegate.clearing.margin.net_margin import CommodityScan, give_credits
from strikegate.clearing.margin.parameters import MarginParameters, has_wider_interval
from strikegate.clearing.margin.risk_arrays import (
    RiskArray,
    ScannedPosition,
    ScanParameters,
    gross_margin,
)
from strikegate.clearing.margin.strategy_based import pending_margin, strategy_based_margin
from strikegate.clearing.state import ClearingState
from strikegate.model.numbers import ONE, Scaled, show, times
from strikegate.model.reasons import MissingPriceError
from strikegate.model.reference import OptionClass
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import LiveClass, LiveSeries
from strikegate.state.interfaces import MarkHooks
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Position

_PAID_FOR = "a leg of a spread that can lose no more than was paid for it"


class _Group:
    """What an account has on one underlying. Nothing offsets anything in another group."""

    def __init__(self, rulebook: str, underlying: str) -> None:
        self.rulebook = rulebook
        self.underlying = underlying
        self.options: list[tuple[LiveSeries, int]] = []
        self.futures: list[tuple[str, LiveFuture, int]] = []
        self.pending: list[PendingShares] = []
        self.shares: Scaled = 0


class Portfolio:
    def __init__(
        self,
        parameters: MarginParameters,
        clearing_state: ClearingState,
        account: LiveAccount,
        currency: str,
        reach: dict[LiveSeries, tuple[int, int]] | None = None,
        shares_out: dict[str, Scaled] | None = None,
        settled_on: date | None = None,
        traded_in: str = "",
    ) -> None:
        """Group the account's holdings in `currency` by underlying.

        `reach` replaces its option positions with the lowest and the highest that each can become,
        and `shares_out` are taken off its shares. An omnibus account can be at both at once.
        `settled_on` is a day whose variation has been paid, and whose positions `reach` gives. With
        `traded_in`, it has only what is converted from that currency, and its figures are in that.
        """
        self.parameters, self.account, self.currency = parameters, account, currency
        self._clearing_state, self._settled_on = clearing_state, settled_on
        self._traded_in = traded_in or currency
        self._counts_orders = reach is not None and settled_on is None
        self._unpaid: list[Position] = []
        self._converted: dict[str, tuple[Scaled, Portfolio]] = {}
        """By trading currency: the rate, and the holdings whose margin it converts."""
        self._wider = has_wider_interval(account)
        self._groups: dict[tuple[str, str], _Group] = {}
        self._lines: list[MarginLine] = []
        self._working: dict[LiveSeries, int] = {}
        self._filed: dict[str, list[ScannedPosition]] = {}
        """By combined commodity, the positions that a SPAN file has."""
        self._multipliers: dict[str, Scaled] = {}
        # What `begin_in_steps` has worked out ahead.
        self._marks: dict[LiveSeries, Scaled] = {}
        self._arrays: dict[LiveSeries, RiskArray] = {}
        self._live_marks: MarkHooks = parameters.state.marks
        if reach is None:
            reach = {p.series: reach_of(p.sides()) for p in account.positions.values()}
        self._add_options(reach)
        if not traded_in:
            self._add_futures_and_shares(shares_out)
            for option_class in parameters.converted_classes:
                into, rate = clearing_state.margin_conversion(option_class)
                traded = option_class.currency
                if into == currency != traded and traded not in self._converted:
                    part = Portfolio(
                        parameters, clearing_state, account, into, reach, None, settled_on, traded
                    )
                    self._converted[traded] = rate, part
        self._add_dues(clearing_state)

    def _add_options(self, reach: dict[LiveSeries, tuple[int, int]]) -> None:
        last_class: LiveClass | None = None  # Series come in runs of one class.
        group: _Group | None = None
        is_in = False
        for series, (quantity, highest) in reach.items():
            option_class = series.option_class
            if option_class is not last_class:
                last_class, group, is_in = option_class, None, self._is_in(option_class)
            if not is_in:
                continue
            if quantity or highest:
                if group is None:
                    group = self._group(option_class.market.name, option_class.spec.underlying)
                group.options.append((series, quantity))
                if highest > quantity:
                    self._working[series] = highest - quantity
            if option_class.is_futures_style and series.symbol in self.account.positions:
                self._unpaid.append(self.account.positions[series.symbol])

    def _is_in(self, option_class: LiveClass) -> bool:
        if option_class.currency != self._traded_in:
            return False
        return self._clearing_state.margin_conversion(option_class)[0] == self.currency

    def _add_futures_and_shares(self, shares_out: dict[str, Scaled] | None) -> None:
        parameters, account, currency = self.parameters, self.account, self.currency
        for code, quantity in account.futures.items():
            future = parameters.state.future(code)
            if future and future.currency == currency:
                group = self._group(future.market.name, future.spec.underlying)
                group.futures.append((code, future, quantity))
        for code, shares in account.shares.items():
            found = parameters.stock_class(code)
            if found and found.currency == currency:
                self._group(found.market.name, code).shares = shares - (shares_out or {}).get(
                    code, 0
                )

    def total(self) -> Scaled:
        """Return the margin, in one step however long. Raises MissingPriceError."""
        return self.begin().total()

    def begin(self, explain: bool = False) -> PendingMargin:
        """Read the prices, and margin all but the large groups. Raises MissingPriceError."""
        margin = PendingMargin(self.parameters.pairings, explain)
        self._filed.clear()
        for _, group in sorted(self._groups.items()):
            self._add_group(group, margin)
        self._add_the_rest(margin)
        return margin

    def begin_in_steps(self, margin: PendingMargin) -> Iterator[None]:
        """As `begin`, but it yields wherever a reader may pause.

        Prices may move in a pause, so the figure is for people to read, not for a rule.
        """
        self._filed.clear()
        for _, group in sorted(self._groups.items()):
            for series, quantity in group.options:
                self._price(group, series, quantity)
                yield None
            self._add_group(group, margin)
            yield None
        self._add_the_rest(margin)

    def _price(self, group: _Group, series: LiveSeries, quantity: int) -> None:
        """Do a leg's share of the work ahead. What lacks a price is left for its group to name."""
        parameters = self.parameters
        try:
            if group.rulebook in parameters.rates and self.account.spec.margin_method == "formula":
                if quantity < 0:
                    self._marks[series] = parameters.mark(series)
            elif parameters.can_scan(series) and not parameters.span.option(series):
                self._arrays[series] = parameters.risk_array(series, self._wider)
        except MissingPriceError:
            return

    def _mark(self, series: LiveSeries) -> Scaled:
        mark = self._marks.get(series) if self._marks else self._live_marks.mark(series)
        return self.parameters.mark(series) if mark is None else mark

    def _array(self, series: LiveSeries) -> RiskArray:
        array = self._arrays.get(series)
        return self.parameters.risk_array(series, self._wider) if array is None else array

    def _can_scan(self, series: LiveSeries) -> bool:
        return series in self._arrays or self.parameters.can_scan(series)

    def _add_group(self, group: _Group, margin: PendingMargin) -> None:
        if group.rulebook in self.parameters.rates:
            margin.add(self._stock_lines(group, margin))
        else:
            margin.add(self._array_lines(group, group.options))

    def _add_the_rest(self, margin: PendingMargin) -> None:
        margin.add(self._span_lines() + self._unpaid_lines() + self._lines)
        for traded, (rate, part) in sorted(self._converted.items()):
            margin.add(_converted(part.begin(margin.explain).lines(), traded, rate))

    def _unpaid_lines(self) -> list[MarginLine]:
        """What futures and futures-style options have lost since they were last settled."""
        held: dict[str, Scaled] = {}
        working: dict[str, Scaled] = {}
        for position in self._unpaid:
            series, unpaid, day = position.series, position.unpaid, self._settled_on
            if unpaid is None or (day is not None and series.spec.expiry > day):
                continue
            is_open = position.quantity != unpaid.unpriced or (
                self._counts_orders and unpaid.working
            )
            value = times(self.parameters.mark(series), series.contract_size) if is_open else 0
            root = series.option_class.spec.underlying
            held[root] = held.get(root, 0) + unpaid.loss(position.quantity, value)
            if self._counts_orders:
                working[root] = working.get(root, 0) + unpaid.working_loss(value)
        if self._settled_on is None and self._traded_in == self.currency:
            for code, lots in self._clearing_state.lots.items():
                future = self.parameters.state.future(code) if self.account.name in lots else None
                if future is not None and future.currency == self.currency:
                    price = self.parameters.state.marks.underlying_price(
                        self.parameters.priced_as(code)
                    )
                    priced, cost = lots[self.account.name]
                    loss = times(cost - priced * price, future.spec.contract_size) if price else 0
                    held[future.spec.underlying] = held.get(future.spec.underlying, 0) + loss
        explanation = "the loss at the marks since variation was last paid"
        return [
            MarginLine("unpaid variation", root, 0, "", loss, explanation)
            for root in sorted(held)
            if (loss := max(0, held[root]) + working.get(root, 0))
        ]

    def _is_futures_style(self, series: LiveSeries) -> bool:
        return series.option_class.is_futures_style and not self.account.is_cash

    def _scanned(
        self, series: LiveSeries, quantity: int, working: int, array: RiskArray
    ) -> ScannedPosition:
        array = array.futures_style() if self._is_futures_style(series) else array
        return ScannedPosition(series.symbol, quantity, array, working)

    def _group(self, rulebook: str, underlying: str) -> _Group:
        group = self._groups.get((rulebook, underlying))
        if group is None:
            group = self._groups[rulebook, underlying] = _Group(rulebook, underlying)
        return group

    def _stock_lines(self, group: _Group, margin: PendingMargin) -> list[MarginLine]:
        has_shorts = any(quantity < 0 for _, quantity in group.options)
        if not (has_shorts or group.pending or group.shares < 0):
            return []
        stock, spec = group.underlying, self.account.spec
        rates, spot = self.parameters.rates[group.rulebook], self.parameters.risk_price(stock)
        lines, shares = pending_margin(rates, group.pending, group.shares, spot, stock)
        if spec.margin_method == "formula":
            legs = [
                MarginLeg(series.spec, quantity, self._mark(series) if quantity < 0 else 0)
                for series, quantity in group.options
                if quantity
            ]
            if len(legs) < MIN_LEGS_TO_KEEP:
                return lines + strategy_based_margin(
                    rates, legs, shares, spot, stock, gross=spec.omnibus, explain=margin.explain
                )
            margin.add(lines)
            key = spec.name, self.currency, stock
            margin.defer(LargeGroup(key, rates, legs, shares, spot, spec.omnibus))
            return []
        # Shares take the calls that are deepest in the money out of the scan.
        scanned = []
        may_shift = shares > 0 and any(series in self._working for series, _ in group.options)
        for series, quantity in sorted(group.options, key=lambda e: (e[0].strike, e[0].symbol)):
            covered = min(-quantity, shares // series.contract_size) if series.is_call else 0
            if covered > 0:
                shares -= covered * series.contract_size
                quantity += covered
                lines.append(
                    MarginLine("covered call", series.symbol, -covered * ONE, stock, 0, "H3.3")
                )
            if may_shift and series.is_call and quantity < 0:
                # Shares that another call no longer needs would cover this one.
                self._working[series] = max(self._working.get(series, 0), -quantity)
            if quantity or series in self._working:
                scanned.append((series, quantity))
        return lines + self._array_lines(group, scanned)

    def _array_lines(
        self, group: _Group, options: list[tuple[LiveSeries, int]]
    ) -> list[MarginLine]:
        """Margin what no SPAN file has, and put the rest aside for `_span_lines`."""
        parameters, client = self.parameters, self._wider
        unfiled: list[tuple[LiveSeries, int]] = []
        for series, quantity in options:
            if filed := parameters.span.option(series):
                array = parameters.filed_array(series, filed)
                position = self._scanned(series, quantity, self._working.get(series, 0), array)
                factor = parameters.scan_parameters(series.option_class, client).client_factor
                self._put_aside(filed.commodity.code, position, factor)
            else:
                unfiled.append((series, quantity))
        futures, scan = [], None
        for code, future, quantity in group.futures:
            own_scan = parameters.future_scan(future, client)
            if filed := parameters.span.future(code, future.spec):
                position = ScannedPosition(code, quantity, filed.array)
                self._put_aside(filed.commodity.code, position, own_scan.client_factor)
            else:
                scan, price = own_scan, parameters.scanned_price(code, future)
                array = scan.future(
                    code, future.spec.contract_size, price, parameters.loaded_array(code)
                )
                futures.append(ScannedPosition(code, quantity, array))
        reach = {series: (low, low + self._working.get(series, 0)) for series, low in unfiled}
        lines = self._scan_lines(group, futures, scan, reach)
        pairable = [each for each in reach if lines and may_pair(parameters, self.account, each)]
        lows = without_debit_spreads({each: reach[each][0] for each in pairable})
        paired = [
            MarginLine("debit spread", each.symbol, (reach[each][0] - low) * ONE, "", 0, _PAID_FOR)
            for each, low in lows.items()
            if low != reach[each][0]
        ]
        if not paired:
            return lines
        highs = without_debit_spreads({each: reach[each][1] for each in pairable})
        rest = reach | {each: (lows[each], highs[each]) for each in pairable}
        # A spread may hedge the rest, and is then better left in.
        apart = paired + self._scan_lines(group, futures, scan, rest)
        return min(lines, apart, key=lambda found: sum([line.margin for line in found]))

    def _scan_lines(
        self,
        group: _Group,
        futures: list[ScannedPosition],
        scan: ScanParameters | None,
        reach: dict[LiveSeries, tuple[int, int]],
    ) -> list[MarginLine]:
        """Margin options and futures that no SPAN file has. `scan` is the futures', if any."""
        parameters, client, exposures = self.parameters, self._wider, list(futures)
        for series, (low, _) in reach.items():
            if scan is None and (low < 0 or self._is_futures_style(series)):
                scan = parameters.scan_parameters(series.option_class, client)
        if scan is None:  # Long options that are paid for need nothing.
            return []
        # A long option that cannot be priced earns no credit, which errs on the safe side.
        exposures += [
            self._scanned(series, low, high - low, self._array(series))
            for series, (low, high) in reach.items()
            if (low or high)
            and (low < 0 or self._is_futures_style(series) or self._can_scan(series))
        ]
        if self.account.spec.omnibus:
            return gross_margin(exposures, scan.multiplier)
        return _capped(CommodityScan(scan.commodity(group.underlying), exposures, scan.multiplier))

    def _put_aside(self, commodity: str, held: ScannedPosition, multiplier: Scaled) -> None:
        self._filed.setdefault(commodity, []).append(held)
        self._multipliers[commodity] = multiplier

    def _span_lines(self) -> list[MarginLine]:
        """Margin what the SPAN files have. A combined commodity may cover several underlyings."""
        index, multipliers = self.parameters.span.index, self._multipliers
        filed = sorted(self._filed.items())
        if self.account.spec.omnibus:
            return [line for code, held in filed for line in gross_margin(held, multipliers[code])]
        scans = [
            CommodityScan(index.commodities[code], held, multipliers[code]) for code, held in filed
        ]
        give_credits(scans, index.credits)
        is_capped = self.account.is_client
        return [line for scan in scans for line in (_capped(scan) if is_capped else scan.lines())]

    def _add_dues(self, clearing_state: ClearingState) -> None:
        """Add the unsettled exercises. Cash due in is set off against cash due out."""
        due: Scaled = 0
        set_offs = {}
        for number, premium in clearing_state.set_offs.get(self.account.name, {}).items():
            if self._is_traded(clearing_state.exercises[number].option_class):
                set_offs[number] = premium
        for exercise, contracts in clearing_state.dues(self.account.name):
            spec, series = exercise.option_class, exercise.series
            if not self._is_traded(spec):
                continue
            if spec.settlement != "physical":
                cash = [flow.quantity for flow in exercise.flows if flow.kind == "currency"]
                due += sum(cash) * contracts
                continue
            amount = series.contract_size * (contracts if series.is_call else -contracts)
            if spec.rulebook in self.parameters.rates:
                shares = (series.contract_size // ONE * ONE) * (amount // series.contract_size)
                pending = PendingShares(series.symbol, shares, series.strike)
                self._group(spec.rulebook, spec.underlying).pending.append(pending)
            else:
                self._add_currency_delivery(
                    spec.code,
                    series.symbol,
                    series.strike,
                    amount,
                    set_offs.pop(exercise.number, 0),
                )
        due -= sum(set_offs.values())
        if due < 0:
            explanation = "cash to pay on settlement, less cash to receive"
            self._lines.append(
                MarginLine("pending payment", self._traded_in, due, "", -due, explanation)
            )

    def _is_traded(self, spec: OptionClass) -> bool:
        """As `_is_in`, for an exercise, which keeps the currency that its class then had."""
        option_class = self.parameters.state.classes[spec.code]
        if option_class.converts_margin:
            return self._is_in(option_class)
        return spec.currency == self.currency == self._traded_in

    def _add_currency_delivery(
        self, code: str, symbol: str, strike: Scaled, amount: Scaled, premium: Scaled
    ) -> None:
        """Margin a currency delivery as H3.4 and H3.5 do shares, but at the class's range."""
        option_class = self.parameters.state.classes[code]
        spot = self.parameters.risk_price(option_class.spec.underlying)
        scan_range = times(
            spot, self.parameters.scan_parameters(option_class, self._wider).delivery_range
        )
        worst = spot - scan_range if amount > 0 else spot + scan_range
        self._lines.append(
            MarginLine(
                "pending receipt" if amount > 0 else "pending delivery",
                symbol,
                amount,
                "",
                max(0, times(strike - worst, amount) + premium),
                f"the loss against {show(strike)} if the rate moves to {show(worst)}"
                + (f", with {show(premium)} of premium to pay" if premium else ""),
            )
        )


def _capped(scan: CommodityScan) -> list[MarginLine]:
    """Long options alone can lose no more than what has yet to be paid for them."""
    if not scan.is_all_long():
        return scan.lines()
    cap = sum([(low + more) * (array.unpaid_value or 0) for _, low, array, more in scan.positions])
    lines = scan.lines() if cap else []
    if (excess := sum([line.margin for line in lines]) - cap) > 0:
        explanation = f"long options alone are margined at no more than their value, {show(cap)}"
        lines.append(
            MarginLine("long option cap", scan.commodity.code, 0, "", -excess, explanation)
        )
    return lines


def _converted(lines: list[MarginLine], traded_in: str, rate: Scaled) -> list[MarginLine]:
    """Put lines into the settlement currency (Currency Regulation 030)."""
    return [
        MarginLine(
            strategy,
            symbol,
            quantity,
            against,
            times(margin, rate),
            f"{explanation}; {show(margin)} {traded_in} at {show(rate)}",
        )
        for strategy, symbol, quantity, against, margin, explanation in lines
    ]


def reach_of(sides: list[int]) -> tuple[int, int]:
    """Return the lowest and the highest quantity of a position that has no working orders."""
    return (sides[-1], sides[0]) if sides else (0, 0)


def margined_currencies(
    parameters: MarginParameters, clearing_state: ClearingState, account: LiveAccount
) -> list[str]:
    """List the currencies of the account's options, futures, short shares and dues to settle."""
    classes = [
        *(
            each.series.option_class
            for each in account.positions.values()
            if each.is_held() or (each.unpaid is not None and each.unpaid.premium)
        ),
        *(parameters.stock_class(code) for code, held in account.shares.items() if held < 0),
    ]
    name, currencies = account.name, set()
    for number in *clearing_state.pending.get(name, {}), *clearing_state.set_offs.get(name, {}):
        spec = clearing_state.exercises[number].option_class
        if parameters.state.classes[spec.code].converts_margin:
            classes.append(parameters.state.classes[spec.code])
        else:
            currencies.add(spec.currency)
    currencies |= {clearing_state.margin_conversion(each)[0] for each in classes if each}
    currencies |= {each.currency for each in map(parameters.state.future, account.futures) if each}
    return sorted(currencies)

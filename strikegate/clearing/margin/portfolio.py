"""An account's margin in one currency. The funds check, the call and the reports all use this."""

from datetime import date

from strikegate.clearing.margin.large_groups import MIN_LEGS_TO_KEEP, LargeGroup, PendingMargin
from strikegate.clearing.margin.leg_prices import LegPrices
from strikegate.clearing.margin.legs import MarginLeg, MarginLine, PendingShares
from strikegate.clearing.margin.parameters import MarginParameters
from strikegate.clearing.margin.scanning import Scanner
from strikegate.clearing.margin.strategy_based import pending_margin, strategy_based_margin
from strikegate.clearing.margin.unsettled import UnsettledExercises
from strikegate.clearing.state import ClearingState
from strikegate.model.numbers import Scaled, show, times
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import LiveClass, LiveSeries
from strikegate.state.long_work import Steps, finish, runs
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Position
from strikegate.state.waits import Reach


class _Group:
    """What an account has on one underlying. Nothing offsets anything in another group."""

    def __init__(self, rulebook: str, underlying: str) -> None:
        self.rulebook = rulebook
        self.underlying = underlying
        self.options: Reach = {}
        self.has_shorts = False
        self.futures: list[tuple[str, LiveFuture, int]] = []
        self.pending: list[PendingShares] = []
        self.shares: Scaled = 0


class Portfolio:
    """It gives one figure, by `total` or `steps`."""

    def __init__(
        self,
        parameters: MarginParameters,
        clearing_state: ClearingState,
        account: LiveAccount,
        currency: str,
        reach: Reach | None = None,
        shares_out: dict[str, Scaled] | None = None,
        settled_on: date | None = None,
        traded_in: str = "",
        prices: LegPrices | None = None,
    ) -> None:
        """Take the account's holdings in `currency` as they are now. Raises MissingPriceError.

        `reach` replaces its option positions with the lowest and the highest that each can become,
        and `shares_out` are taken off its shares. An omnibus account can be at both at once.
        `settled_on` is a day whose variation has been paid, and whose positions `reach` gives. With
        `traded_in`, it has only what is converted from that currency, and its figures are in that.
        """
        parameters.state.check_adjusted(account)
        self.parameters, self.account, self.currency = parameters, account, currency
        self._clearing_state, self._settled_on = clearing_state, settled_on
        self._traded_in = traded_in or currency
        self._counts_orders = reach is not None and settled_on is None
        self._prices = prices = prices or LegPrices(parameters)
        self._unpaid: list[Position] = []
        self._converted: dict[str, tuple[Scaled, Portfolio]] = {}
        """By trading currency: the rate, and the holdings whose margin it converts."""
        self._groups: dict[tuple[str, str], _Group] = {}
        self._dues: list[MarginLine] = []
        self._scanner: Scanner | None = None
        if reach is None:
            reach = {p.series: reach_of(p.sides()) for p in account.positions.values()}
        self._reach = reach
        if not traded_in:
            self._add_futures_and_shares(shares_out)
            for option_class in parameters.converted_classes:
                into, rate = clearing_state.margin_conversion(option_class)
                traded = option_class.currency
                if into == currency != traded and traded not in self._converted:
                    terms = reach, None, settled_on, traded, prices
                    part = Portfolio(parameters, clearing_state, account, into, *terms)
                    self._converted[traded] = rate, part
        if account.name in clearing_state.pending or account.name in clearing_state.set_offs:
            unsettled = UnsettledExercises(
                parameters, clearing_state, account, currency, self._traded_in
            )
            self._dues = unsettled.lines
            for rulebook, stock, pending in unsettled.shares:
                self._group(rulebook, stock).pending.append(pending)

    def total(self) -> Scaled:
        """Return the margin, in one step however long. Raises MissingPriceError."""
        return finish(self.steps()).total()

    def steps(self, explain: bool = False) -> Steps[PendingMargin]:
        """Read the prices, and margin all but the large groups. Raises MissingPriceError.

        A rule must hold the prices in its pauses, as a `Wait` does.
        """
        margin = PendingMargin(self.parameters.pairings, explain)
        for run in runs(list(self._reach)):
            self._add_options(run)
            yield 1 + len(run) // 16
        for key in sorted(self._groups):
            group = self._groups[key]
            if group.rulebook not in self.parameters.rates:
                lines = yield from self._scan().lines(key[1], group.options, group.futures)
                margin.add(lines)
            elif group.has_shorts or group.pending or group.shares < 0:
                yield from self._add_stock(group, margin)
            yield 1
        if self._scanner is not None:
            lines = yield from self._scanner.span_lines()
            margin.add(lines)
        if self._unpaid or self._clearing_state.lots:
            lines = yield from self._unpaid_lines()
            margin.add(lines)
        margin.add(self._dues)
        for traded in sorted(self._converted):
            rate, part = self._converted[traded]
            pending = yield from part.steps(explain)
            yield from pending.steps()
            for unconverted in runs(pending.lines()):
                margin.add(_converted(unconverted, traded, rate))
                yield len(unconverted)
        return margin

    def _add_options(self, run: list[LiveSeries]) -> None:
        last_class: LiveClass | None = None  # Series come in runs of one class.
        group: _Group | None = None
        is_in = False
        for series in run:
            option_class = series.option_class
            if option_class is not last_class:
                last_class, group, is_in = option_class, None, self._is_in(option_class)
            if not is_in:
                continue
            low, high = self._reach[series]
            if low or high:
                if group is None:
                    group = self._group(option_class.market.name, option_class.spec.underlying)
                group.options[series] = low, high
                group.has_shorts = group.has_shorts or low < 0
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

    def _group(self, rulebook: str, underlying: str) -> _Group:
        group = self._groups.get((rulebook, underlying))
        if group is None:
            group = self._groups[rulebook, underlying] = _Group(rulebook, underlying)
        return group

    def _scan(self) -> Scanner:
        scanner = self._scanner = self._scanner or Scanner(self._prices, self.account)
        return scanner

    def _add_stock(self, group: _Group, margin: PendingMargin) -> Steps[None]:
        stock, spec = group.underlying, self.account.spec
        rates, spot = self.parameters.rates[group.rulebook], self.parameters.risk_price(stock)
        lines, shares = pending_margin(rates, group.pending, group.shares, spot, stock)
        margin.add(lines)
        if spec.margin_method != "formula":
            if shares > 0:
                lines = yield from self._scan().cover(stock, group.options, shares)
                margin.add(lines)
            lines = yield from self._scan().lines(stock, group.options, group.futures)
            margin.add(lines)
            return
        legs: list[MarginLeg] = []
        for run in runs(list(group.options)):
            self._add_legs(legs, group, run)
            yield 1 + len(run) // 2
        if len(legs) < MIN_LEGS_TO_KEEP:
            gross, explain = spec.omnibus, margin.explain
            margin.add(
                strategy_based_margin(
                    rates, legs, shares, spot, stock, gross=gross, explain=explain
                )
            )
            yield len(legs) ** 2 // 16
        else:
            key = spec.name, self.currency, stock
            margin.defer(LargeGroup(key, rates, legs, shares, spot, spec.omnibus))

    def _add_legs(self, legs: list[MarginLeg], group: _Group, run: list[LiveSeries]) -> None:
        for series in run:
            if quantity := group.options[series][0]:
                price = self._prices.mark(series) if quantity < 0 else 0
                legs.append(MarginLeg(series.spec, quantity, price))

    def _unpaid_lines(self) -> Steps[list[MarginLine]]:
        """What futures and futures-style options have lost since they were last settled."""
        held: dict[str, Scaled] = {}
        working: dict[str, Scaled] = {}
        for position in self._unpaid:
            yield 1
            series, unpaid, day = position.series, position.unpaid, self._settled_on
            if unpaid is None or (day is not None and series.spec.expiry > day):
                continue
            is_open = position.quantity != unpaid.unpriced or (
                self._counts_orders and unpaid.working
            )
            value = times(self._prices.mark(series), series.contract_size) if is_open else 0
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

"""What an account uses of a credit limit and of a loss limit, in the base currency.

Credit is the margin on what is held and working, the premium and fees of working orders, and
whatever has been spent beyond the account's cash. Without the last, an account whose funds are not
checked could buy without end, since each fill would give its credit back.
"""

from datetime import date
from itertools import islice
from typing import Final

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.profit_and_loss import day_profit, net_trades, profit_parts
from strikegate.limits.suspense import suspended_amount
from strikegate.model.events import Filled
from strikegate.model.numbers import ONE, Scaled, times
from strikegate.model.reasons import MissingPriceError
from strikegate.state.instruments import LiveClass
from strikegate.state.long_work import RUN_LENGTH, Steps
from strikegate.state.meters import FEWEST_TO_WAIT
from strikegate.state.order_request import OrderRequest
from strikegate.state.orders import Order
from strikegate.state.package import Package
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Funds
from strikegate.state.valuer import Valuer
from strikegate.state.waits import Fills, Reach
from strikegate.validators.funds import added_cost, added_loss

_PASSED_PER_WORK: Final = 32


class Valuation(Valuer):
    def __init__(self, accounting: Accounting) -> None:
        self._accounting = accounting
        self._state = accounting.state

    def rate(self, currency: str) -> Scaled:
        """The settings' rate, or else the latest that was announced for settlement."""
        policy = self._state.reference.limit_policy
        base = policy.base_currency
        if currency == base:
            return ONE
        stated = policy.rates.get(currency)
        return (
            stated or self._accounting.clearing_state.rate(currency, base, date.min, date.max) or 0
        )

    def in_base(self, amount: Scaled, currency: str) -> Scaled:
        if not amount:
            return 0
        rate = self.rate(currency)
        if not rate:
            base = self._state.reference.limit_policy.base_currency
            raise MissingPriceError(
                f"no rate from {currency} to {base} is stated in [limits.rates]"
            )
        return amount if rate == ONE else times(amount, rate)

    def outlays(self, funds: Funds) -> dict[str, Scaled]:
        account = funds.account
        outlays: dict[str, Scaled] = {}
        carried = {
            symbol: position.quantity
            for symbol, position in account.positions.items()
            if position.funds is funds
        }
        for symbol, net in net_trades(self._accounting, account):
            if net.currency == funds.currency:
                series = self._state.series.get(symbol)
                code = "" if series is None else series.option_class.standard_code
                outlays[code] = outlays.get(code, 0) - net.proceeds
                carried[symbol] = carried.get(symbol, 0) - net.quantity
        for symbol, quantity in carried.items():
            series = self._state.series.get(symbol)
            if not quantity:
                continue
            if series is None or series.close is None:
                raise MissingPriceError(f"profit and loss needs the close of {symbol}")
            # A futures-style option's loss is within the bound on its margin.
            if account.is_cash or not series.option_class.is_futures_style:
                code, worth = (
                    series.option_class.standard_code,
                    times(series.close, series.contract_size),
                )
                outlays[code] = outlays.get(code, 0) + quantity * worth
        return outlays

    def credit(self, account: LiveAccount, class_code: str) -> Scaled:
        if class_code:
            return self._class_credit(account, class_code, [])
        return self._credit(account, None, 0)

    def credit_with(self, request: OrderRequest, class_code: str) -> Scaled:
        position, accounting = request.position, self._accounting
        added = self.in_base(added_cost(request), position.funds.currency)
        added += self._unpaid_loss([request])
        if class_code:
            return added + self._class_credit(request.account, class_code, [request])
        margin = accounting.margin(position, request.worst_buy_qty, request.worst_sell_qty)
        return added + self._credit(request.account, accounting.margin_funds(position), margin)

    def credit_with_package(self, package: Package, class_code: str) -> Scaled:
        first, accounting = package.legs[0], self._accounting
        added = self.in_base(package.cost - package.released_cost, first.position.funds.currency)
        added += self._unpaid_loss(package.legs)
        if class_code:
            return added + self._class_credit(first.account, class_code, package.legs)
        margin = accounting.package_margin(package, True)
        return added + self._credit(first.account, accounting.margin_funds(first.position), margin)

    def frees_margin(self, legs: list[OrderRequest], amount: Scaled) -> bool:
        accounting, account = self._accounting, legs[0].account
        before: Reach = {}
        after: Reach = {}
        for leg in legs:
            side = leg.sides[0]
            bought, sold = (leg.open_qty(side), 0) if side.is_buy else (0, leg.open_qty(side))
            highest = leg.position.quantity + leg.open_buy_qty - bought
            lowest = highest - leg.open_sell_qty + sold
            before[leg.series] = lowest, highest
            after[leg.series] = lowest + bought - sold, highest + bought - sold
        currency = accounting.margin_funds(legs[0].position).currency
        steps = accounting.worst_case(account, currency).fall_once_bought(before, after)
        key = "hedge", tuple(before.items()), tuple(after.items())
        return accounting.is_sure_to_fall(account, key, steps, amount)

    def loss(self, account: LiveAccount, class_code: str) -> Scaled:
        if len(account.positions) < FEWEST_TO_WAIT:
            loss = 0
            for currency in list(account.balances):
                profit = day_profit(self._accounting, account, currency, class_code)
                loss += self.in_base(-profit, currency)
            return loss
        waits = self._state.waits
        loss, fills = waits.figure(account, ("loss", class_code), self._loss(account, class_code))
        for order, fill in fills:
            if class_code in ("", order.position.series.option_class.standard_code):
                loss += self.fill_loss(order, fill)
        return loss

    def _loss(self, account: LiveAccount, class_code: str) -> Steps[tuple[Scaled, Fills]]:
        """Return the loss on what it held at one moment, and a list that takes its later fills."""
        waits, loss = self._state.waits, 0
        yield from waits.reach_of(account)  # so that a bust or an assignment is noticed
        fills = waits.fills_from_now(account)
        parts = {
            currency: profit_parts(self._accounting, account, currency, class_code)
            for currency in account.balances
        }
        profits = {currency: next(each) for currency, each in parts.items()}
        yield len(account.positions) // 8
        for currency, each in parts.items():
            while run := list(islice(each, RUN_LENGTH)):
                profits[currency] += sum(run)
                yield len(run)
            loss += self.in_base(-profits[currency], currency)
        return loss, fills

    def in_suspense(self, account: LiveAccount, class_code: str, is_loss: bool) -> Scaled:
        return suspended_amount(self._accounting, self, account, class_code, is_loss)

    def fill_loss(self, order: Order, fill: Filled) -> Scaled:
        position = order.position
        series = position.series
        mark = self._state.marks.mark(series)
        if mark is None:
            raise MissingPriceError(f"profit and loss needs a price for {series.symbol}")
        paid = fill.premium or fill.quantity * times(fill.price, series.contract_size)
        overpaid = paid - fill.quantity * times(mark, series.contract_size)
        loss = fill.fee + (overpaid if order.is_buy else -overpaid)
        return self.in_base(loss, position.funds.currency)

    def _credit(self, account: LiveAccount, known: Funds | None, known_margin: Scaled) -> Scaled:
        """Over every currency. The margin on `known` has been worked out already."""
        credit = 0
        for funds in list(account.balances.values()):
            used = funds.reserved_cash + max(0, -funds.cash)
            if funds is known:
                used += known_margin
            elif funds.without_bound or funds.margin_upper_bound or funds.other_margin_upper_bound:
                used += self._accounting.funds_margin(funds)
            credit += self.in_base(used, funds.currency)
        return credit

    def _unpaid_loss(self, requests: list[OrderRequest]) -> Scaled:
        """What futures-style requests would lose at their limits, against the marks."""
        loss = 0
        for request in requests:
            position = request.position
            if position.unpaid is not None:
                currency = self._accounting.margin_funds(position).currency
                loss += self.in_base(added_loss(request, position.unpaid), currency)
        return loss

    def _class_credit(self, account: LiveAccount, code: str, legs: list[OrderRequest]) -> Scaled:
        """As if the account had no other options. Its shares and futures still give cover."""
        accounting, credit = self._accounting, 0
        instead: Reach = {}
        reserved: dict[LiveClass, Scaled] = {}
        for position in account.positions.values():
            option_class = position.series.option_class
            if option_class.standard_code == code:
                reserved[option_class] = reserved.get(option_class, 0) + position.reserved_cash
        self._state.waits.spent += len(account.positions) // _PASSED_PER_WORK
        for leg in legs:
            if leg.series.option_class.standard_code == code:
                held = leg.position.quantity
                instead[leg.series] = held - leg.worst_sell_qty, held + leg.worst_buy_qty
                reserved.setdefault(leg.series.option_class, 0)
        for option_class, amount in reserved.items():
            credit += self.in_base(amount, option_class.currency)
        conversion = accounting.clearing_state.margin_conversion
        for currency in sorted({conversion(each)[0] for each in reserved}):
            added = accounting.class_margin(account, currency, code, instead)
            credit += self.in_base(added, currency)
        return credit + self._spent_on_credit(account, code)

    def _spent_on_credit(self, account: LiveAccount, code: str) -> Scaled:
        """What today's trades in the class have cost, as far as the account is overdrawn."""
        spent: dict[str, Scaled] = {}
        for symbol, net in net_trades(self._accounting, account):
            series = self._state.series.get(symbol)
            if series is not None and series.option_class.standard_code == code:
                spent[net.currency] = spent.get(net.currency, 0) - net.proceeds
        credit = 0
        for currency, amount in spent.items():
            credit += self.in_base(max(0, min(amount, -account.funds(currency).cash)), currency)
        return credit

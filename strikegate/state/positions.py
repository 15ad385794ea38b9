"""Positions, and the running totals that keep the cost of a check constant."""

from __future__ import annotations

from typing import TYPE_CHECKING

from strikegate.model.numbers import Scaled
from strikegate.state.coarse import Coarse
from strikegate.state.fees import LiveFees
from strikegate.state.unpaid_premium import UnpaidPremium

if TYPE_CHECKING:
    from strikegate.state.instruments import LiveSeries
    from strikegate.state.meters import Outlay
    from strikegate.state.orders import Order
    from strikegate.state.package import WorkingPackage
    from strikegate.state.parties import LiveAccount


def sides_of(quantity: int, offset: int) -> list[int]:
    """The long position and then the short one, which is negative, where there are any."""
    return [held for held in (max(0, quantity) + offset, min(0, quantity) - offset) if held]


class Exposure:
    """A holder's worst case in one limit group, in its classes' `limit_unit`."""

    def __init__(self) -> None:
        self.long = 0
        """Long calls and short puts, or net delta, if every order that adds to it were filled."""
        self.short = 0
        self.without_delta = 0
        """Positions that could not be counted."""
        self.modelled: dict[Position, None] = {}
        """Those whose delta is not given. `State.refresh_deltas` brings them up to date."""
        self.price_version = -1
        self.hour = 0
        self.slack = 0
        """The most by which prices can have moved either total since their deltas were counted."""
        self.slack_version = -1
        self.packages: dict[WorkingPackage, None] = {}


class Funds:
    """An account's money in one currency, and the claims on it."""

    def __init__(self, account: LiveAccount, currency: str) -> None:
        self.account = account
        self.currency = currency
        self.cash: Scaled = 0
        self.reserved_cash: Scaled = 0
        """Premium and fees of working orders."""
        self.margin_upper_bound: Scaled = 0
        """An upper bound on the margin on options, however the working orders fill."""
        self.without_bound = 0
        """Positions and other claims that the upper bounds leave out."""
        self.other_margin_upper_bound: Scaled = 0
        """An upper bound on the margin on futures and pending deliveries."""
        # These are kept only under a credit or a loss limit; see `state/meters.py`.
        self.base_rate: Scaled = 0
        self.opening_worth: Scaled = 0
        self.credit_bound: Coarse = 0
        self.loss_bound: Coarse = 0
        self.outlays: dict[str, Outlay] | None = None


class ClosingOrders:
    """A position's working orders that may only close it, and their open quantities."""

    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self.buy_qty = 0
        self.sell_qty = 0


class Position:
    """What one account holds and has working in one series.

    An omnibus account can be long and short at once. Any other account has only the net.
    """

    def __init__(self, account: LiveAccount, series: LiveSeries, fees: LiveFees) -> None:
        self.account = account
        self.series = series
        self.fees = fees
        self.rises_covered = fees.risen
        self.funds = account.funds(series.option_class.currency)
        self.exposure = account.holder.exposure(series.option_class.limit_group)
        self.is_omnibus: bool = account.is_omnibus
        self.quantity = 0
        """Long less short."""
        self.offset = 0
        """The contracts that are held both long and short, which `quantity` does not show."""
        self.open_buy_qty = 0
        self.open_sell_qty = 0
        # The parts of those two that an omnibus account has marked to open.
        self.opening_buy_qty = 0
        self.opening_sell_qty = 0
        option_class = series.option_class
        self.unpaid = (
            UnpaidPremium() if option_class.is_futures_style and not account.is_cash else None
        )
        """None where premium is paid up front, as a cash account always does (Index 022)."""
        self.settlement_funds: Funds | None = None
        """The funds that its margin can fall on, if those are in another currency."""
        if option_class.converts_margin:
            self.settlement_funds = account.funds(option_class.spec.settlement_currency or "")
        self.closing: ClosingOrders | None = None
        """Made when the first closing order comes."""
        self.bid: Order | None = None
        self.ask: Order | None = None
        self.attached = False
        self.postings: object = None
        """Where clearing last posted its fills."""
        # This position's share of each running total.
        self.long = 0
        self.short = 0
        self.without_delta = 0
        self.slack = 0
        self.margin_upper_bound: Scaled = 0
        self.without_bound = 0
        self.reserved_cash: Scaled = 0
        self.surcharge: Scaled = 0
        """Of that, what stands in for a rise in fees until its orders have reserved it."""

    def reserve_cash(self, amount: Scaled) -> None:
        """Hold that much more for a working order. Call last, when the totals are in line."""
        self.reserved_cash += amount
        self.funds.reserved_cash += amount
        tally = self.account.tally
        if tally is not None:
            tally.recount(self.funds, True)

    def add_surcharge(self, amount: Scaled) -> None:
        self.surcharge += amount
        self.reserve_cash(amount)

    def cover_rise_in_fees(self) -> bool:
        """Hold cash for what its orders have yet to reserve. Returns whether there was any."""
        rise = self.fees.risen - max(self.rises_covered, self.fees.reserved_to)
        self.rises_covered = self.fees.risen
        amount = rise * (self.open_buy_qty + self.open_sell_qty)
        if amount:
            self.add_surcharge(amount)
        return amount > 0

    def adopt(self, fresh: Position) -> None:
        """Take the terms of a position that was made after a reload, and count this one again."""
        self.cover_rise_in_fees()
        exposure = self.exposure
        exposure.long -= self.long
        exposure.short -= self.short
        exposure.without_delta -= self.without_delta
        exposure.slack -= self.slack
        exposure.modelled.pop(self, None)
        self.funds.without_bound -= self.without_bound
        if self.settlement_funds is not None:
            self.settlement_funds.without_bound -= self.without_bound
        self.long = self.short = self.without_delta = self.slack = self.without_bound = 0
        was, self.fees, self.rises_covered = self.fees, fresh.fees, fresh.rises_covered
        rise = max(0, self.fees.fee - was.fee, self.fees.cabinet_fee - was.cabinet_fee)
        self.exposure, self.settlement_funds = fresh.exposure, fresh.settlement_funds
        self.is_omnibus = fresh.is_omnibus
        if self.unpaid is None or fresh.unpaid is None:
            self.unpaid = fresh.unpaid
        self.recount()
        if rise:
            self.add_surcharge(rise * (self.open_buy_qty + self.open_sell_qty))

    def unit_cost(self, is_buy: bool, price: Scaled) -> Scaled:
        """The most cash that one contract of an order can take."""
        if price > self.series.option_class.cabinet_price:
            fee = self.fees.fee
        elif is_buy:
            fee = self.fees.cabinet_fee
        else:
            fee = max(self.fees.fee, self.fees.cabinet_fee)  # a sale may trade above its limit
        return fee + self.series.premium(price) if is_buy and self.unpaid is None else fee

    def long_qty(self) -> int:
        return self.offset + (self.quantity if self.quantity > 0 else 0)

    def short_qty(self) -> int:
        return self.offset - (self.quantity if self.quantity < 0 else 0)

    def sides(self) -> list[int]:
        return sides_of(self.quantity, self.offset)

    def describe(self) -> str:
        if self.offset:
            return f"{self.long_qty()} long and {self.short_qty()} short"
        return str(self.quantity)

    def offset_after(self, change: int, opens: bool) -> int:
        """What `offset` would be once `change` contracts were bought, or sold if it is negative.

        Unless they open, they close the other side first, and open only what is left over.
        """
        if not self.is_omnibus:
            return 0
        long, short = self.long_qty(), self.short_qty()
        if opens == (change > 0):
            long += change
        else:
            short -= change
        return max(0, min(long, short))

    def worst_buy_qty(self) -> int:
        """What takes `quantity` to the longest position that the working orders could leave."""
        if self.is_omnibus:
            return self.gross_qty(True, self.open_buy_qty, self.opening_buy_qty)
        return self.open_buy_qty

    def worst_sell_qty(self) -> int:
        """What takes `quantity` to the shortest position that the working orders could leave."""
        if self.is_omnibus:
            return self.gross_qty(False, self.open_sell_qty, self.opening_sell_qty)
        return self.open_sell_qty

    def reach(self) -> tuple[int, int]:
        """The lowest and the highest quantity that the working orders could leave."""
        return self.quantity - self.worst_sell_qty(), self.quantity + self.worst_buy_qty()

    def gross_qty(self, is_buy: bool, open_qty: int, opening_qty: int) -> int:
        """An omnibus account's worst quantity on one side, with these working orders.

        Its longs do not reduce its shorts, so they count as sold already, and the other way round.
        """
        return opening_qty + max(open_qty - opening_qty, self.closable(is_buy))

    def worst_exposure(self, worst_buy_qty: int, worst_sell_qty: int) -> tuple[int, int]:
        """The long and short exposure that the position would have with these quantities."""
        series = self.series
        if not series.option_class.by_delta:
            bought = self.quantity + worst_buy_qty
            sold = worst_sell_qty - self.quantity
            bought = bought if bought > 0 else 0
            sold = sold if sold > 0 else 0
            return (bought, sold) if series.is_call else (sold, bought)
        delta = (series.delta or 0) * series.option_class.delta_weight
        bought = (self.quantity + worst_buy_qty) * delta
        sold = (self.quantity - worst_sell_qty) * delta
        return (bought, -sold) if delta >= 0 else (sold, -bought)

    def worst_margin_bound(self, worst_buy_qty: int, worst_sell_qty: int) -> Scaled:
        """The most margin that it can add with these quantities; negative if that is unknown."""
        if self.unpaid is not None or self.settlement_funds is not None:
            return self._unusual_bound(abs(self.quantity) + worst_buy_qty + worst_sell_qty)
        sold = worst_sell_qty - self.quantity
        short = sold * self.series.margin_upper_bound if sold > 0 else 0
        if not self.series.long_margin_upper_bound:
            return short
        bought = self.quantity + worst_buy_qty
        long = bought * self.series.long_margin_upper_bound if bought > 0 else 0
        if self.is_omnibus and short >= 0 and long >= 0:
            return short + long
        return short if short < 0 or short > long >= 0 else long

    def _unusual_bound(self, contracts: int) -> Scaled:
        """The bound where premium is futures-style. There is none where a rate converts margin."""
        unpaid, series = self.unpaid, self.series
        if unpaid is None or self.settlement_funds is not None:
            return -1 if contracts or not self.is_empty() else 0
        contracts += abs(unpaid.unpriced)
        if contracts and series.margin_upper_bound < 0:
            return -1
        # A contract loses at most its premium or its value, and risks what it would up front.
        each = series.margin_upper_bound + series.long_margin_upper_bound
        return contracts * each + max(0, unpaid.premium) + unpaid.bid_premium

    def recount(self) -> None:
        """Bring the running totals into line after any change to the position or its series."""
        series, exposure = self.series, self.exposure
        if not self.attached:
            self.attached = True
            self.account.positions[series.symbol] = series.positions[self.account.name] = self
        wait = self.account.wait
        if wait is not None:
            wait.note(self)
        worst_buy_qty, worst_sell_qty = self.open_buy_qty, self.open_sell_qty
        if self.is_omnibus:
            worst_buy_qty, worst_sell_qty = self.worst_buy_qty(), self.worst_sell_qty()
        long, short = self.worst_exposure(worst_buy_qty, worst_sell_qty)
        if long != self.long:
            exposure.long += long - self.long
            self.long = long
        if short != self.short:
            exposure.short += short - self.short
            self.short = short
        if series.option_class.by_delta:
            without_delta = 1 if series.delta is None and not self.is_empty() else 0
            exposure.without_delta += without_delta - self.without_delta
            self.without_delta = without_delta
            slack = 0
            if series.given_delta is None:
                exposure.modelled[self] = None
                most = max(abs(self.quantity + worst_buy_qty), abs(self.quantity - worst_sell_qty))
                slack = most * series.delta_slack * series.option_class.delta_weight
            elif exposure.modelled:
                exposure.modelled.pop(self, None)
            if slack != self.slack:
                exposure.slack += slack - self.slack
                self.slack = slack
        bound = self.worst_margin_bound(worst_buy_qty, worst_sell_qty)
        if bound or self.margin_upper_bound or self.without_bound:
            without_bound = 0
            if bound < 0:
                bound, without_bound = 0, 1
            if bound != self.margin_upper_bound:
                self.funds.margin_upper_bound += bound - self.margin_upper_bound
                self.margin_upper_bound = bound
            if without_bound != self.without_bound:
                self.funds.without_bound += without_bound - self.without_bound
                if self.settlement_funds is not None:
                    self.settlement_funds.without_bound += without_bound - self.without_bound
                self.without_bound = without_bound

    def closable(self, is_buy: bool) -> int:
        """How much could be bought, or sold, without opening a position."""
        return self.short_qty() if is_buy else self.long_qty()

    def may_close_qty(self, is_buy: bool) -> int:
        """The open quantity on one side that would close a position before it opened one."""
        if is_buy:
            return self.open_buy_qty - self.opening_buy_qty
        return self.open_sell_qty - self.opening_sell_qty

    def closing_qty(self, is_buy: bool) -> int:
        """The open quantity of the closing orders on one side."""
        closing = self.closing
        if closing is None:
            return 0
        return closing.buy_qty if is_buy else closing.sell_qty

    def count_closing(self, order: Order, quantity: int) -> None:
        """Note that a closing order is about to reserve `quantity` in place of what it has."""
        closing = self.closing
        if closing is None:
            closing = self.closing = ClosingOrders()
        if order.is_buy:
            closing.buy_qty += quantity - order.reserved
        else:
            closing.sell_qty += quantity - order.reserved
        if quantity:
            closing.orders[order.order_id] = order
        else:
            closing.orders.pop(order.order_id, None)

    def is_held(self) -> bool:
        return self.quantity != 0 or self.offset != 0

    def has_orders(self) -> bool:
        return self.open_buy_qty != 0 or self.open_sell_qty != 0

    def is_empty(self) -> bool:
        if self.is_held() or self.has_orders():
            return False
        return self.unpaid is None or self.unpaid.is_settled()

    def detach(self) -> None:
        self.attached = False
        self.exposure.modelled.pop(self, None)
        del self.account.positions[self.series.symbol]
        del self.series.positions[self.account.name]

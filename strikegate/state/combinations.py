"""Working combinations. One is an order in its strategy's book, with an order for each leg."""

from __future__ import annotations

from strikegate.model.events import CombinationTerms, LegTerms, OrderAccepted
from strikegate.model.instructions import Instructions
from strikegate.model.numbers import ONE, Scaled
from strikegate.state.book import BookSide
from strikegate.state.instruments import LiveSeries
from strikegate.state.orders import Order, OrderSource
from strikegate.state.package import WorkingPackage
from strikegate.state.positions import Position
from strikegate.state.strategies import Strategy


class LegOrder(Order):
    """Holds a leg's exposure and takes its fills. It has its combination's id, and no book."""

    def __init__(self, whole: CombinationOrder, position: Position, terms: LegTerms) -> None:
        ratio = next(r for series, r in whole.strategy.ratios if series is position.series)
        super().__init__(
            whole.order_id,
            whole.source,
            whole.cl_ord_id,
            position,
            (ratio > 0) == whole.is_buy,
            whole.quantity * abs(ratio),
            terms.price,
            whole.time_in_force,
            whole.expires_ns,
        )
        self.ratio = abs(ratio)
        self.cum_value = terms.cum_value
        if terms.position_effect:
            self.instruct(Instructions(position_effect=terms.position_effect))

    def terms(self) -> LegTerms:
        instructions = self.instructions
        return LegTerms(
            self.symbol(),
            self.price,
            "" if instructions is None else instructions.position_effect,
            self.cum_value,
        )


class CombinationOrder(Order):
    """Its side, price and quantities are in the strategy's terms. `position` is its first leg's."""

    def __init__(
        self,
        event: OrderAccepted,
        terms: CombinationTerms,
        source: OrderSource,
        strategy: Strategy,
        positions: list[Position],
    ) -> None:
        super().__init__(
            event.order_id,
            source,
            event.cl_ord_id,
            positions[0],
            event.is_buy,
            event.quantity,
            event.price,
            event.time_in_force,
            event.expires_ns,
        )
        self.strategy = strategy
        self.sent_symbol: str = terms.sent_symbol
        self.scale: int = terms.scale
        self.legs: list[LegOrder] = []
        for index, position in enumerate(positions):
            self.legs.append(LegOrder(self, position, terms.legs[index]))

    def terms(self) -> CombinationTerms:
        return CombinationTerms(
            self.sent_symbol, self.scale, tuple([leg.terms() for leg in self.legs])
        )

    def leg(self, symbol: str) -> LegOrder:
        return next(leg for leg in self.legs if leg.symbol() == symbol)

    def is_buy_as_sent(self) -> bool:
        return self.is_buy == (self.scale > 0)

    def ratios(self) -> list[tuple[Position, int]]:
        return [(leg.position, leg.ratio if leg.is_buy else -leg.ratio) for leg in self.legs]

    def package(self) -> WorkingPackage | None:
        return self.position.account.packages.get((self.strategy.symbol, self.is_buy))

    def symbol(self) -> str:
        return self.strategy.symbol

    def cost_at(self, price: Scaled) -> Scaled:
        return unit_cost_of(self.ratios(), price if self.is_buy else -price)

    def side(self) -> BookSide:
        book = self.strategy.book
        if self.is_aside:
            return book.aside
        return book.bids if self.is_buy else book.asks

    def reserve(self, quantity: int, unit_cost: Scaled) -> None:
        """The legs hold the exposure. The cash is held for the whole."""
        for leg in self.legs:
            leg.quantity = self.quantity * leg.ratio
            leg.cum_qty = self.cum_qty * leg.ratio
            leg.leaves = quantity * leg.ratio
            leg.reserve(leg.leaves, 0)
        self._count_units(quantity - self.reserved)
        self.position.reserve_cash(quantity * unit_cost - self.reserved * self.unit_cost)
        self.reserved = quantity
        self.unit_cost = unit_cost

    def _count_units(self, change: int) -> None:
        packages, key = self.position.account.packages, (self.strategy.symbol, self.is_buy)
        package = packages.get(key)
        if package is None:
            package = packages[key] = WorkingPackage(self.ratios())
        package.units += change
        self.strategy.working_units += change
        for leg in self.legs:
            if package.units:
                leg.position.exposure.packages[package] = None
            else:
                leg.position.exposure.packages.pop(package, None)
        if not package.units:
            del packages[key]


def unit_cost_of(ratios: list[tuple[Position, int]], paid: Scaled) -> Scaled:
    """The most cash that one unit can take, at a net price that is negative for a credit."""
    fees, premium = 0, 0
    for position, ratio in ratios:
        fees += abs(ratio) * max(position.fees.fee, position.fees.cabinet_fee)
        series = position.series
        option_class = series.option_class
        if option_class.cabinet_value is not None:
            # A leg at a cabinet price trades for that value, and not for its price.
            by_price = option_class.lowest_price * series.contract_size // ONE
            premium += max(0, ratio * (option_class.cabinet_value - by_price))
    first = ratios[0][0]
    premium += -(-paid * first.series.contract_size // ONE)
    return fees + (premium if premium > 0 and first.unpaid is None else 0)


def few_orders_on(series: LiveSeries, most: int) -> list[Order] | None:
    """The series' live orders, then the combinations with a leg in it; None if over `most`."""
    orders: list[Order] = []
    for book in [series.book, *[strategy.book for strategy in series.strategies or ()]]:
        found = book.few_orders(most - len(orders))
        if found is None:
            return None
        orders += found
    return orders


def part_in(order: Order, series: LiveSeries) -> Order:
    """The order itself, or a combination's leg in that series."""
    return order.leg(series.symbol) if isinstance(order, CombinationOrder) else order


def series_of(order: Order) -> list[LiveSeries]:
    if isinstance(order, CombinationOrder):
        return [leg.position.series for leg in order.legs]
    return [order.position.series]

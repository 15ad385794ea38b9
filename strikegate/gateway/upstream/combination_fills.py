"""Books a venue's trades in a combination: all legs at once, and each trade once.

The legs' reports do the booking. Each waits in suspense until together they make whole units. If
they never come, a status shows the units, and the legs are booked at their shares of the net
price. From then on that order goes by the reports of the whole, so that nothing is booked twice.
"""

from collections import Counter
from contextlib import suppress

from msgspec.structs import replace

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.gateway.fields import read_number
from strikegate.gateway.upstream import reports
from strikegate.gateway.upstream.fills import Fills, is_aggressor
from strikegate.gateway.upstream.reports import VenueReport
from strikegate.model.events import CombinationFilled
from strikegate.model.numbers import Scaled, show
from strikegate.routing.archive import Execution
from strikegate.routing.events import SuspenseEntry
from strikegate.routing.routed_orders import RoutedOrder
from strikegate.state.combinations import CombinationOrder
from strikegate.state.leg_ranges import leg_prices

AWAITS_OTHER_LEGS = "it is a leg of a combination, and waits for the others"

_LegTrade = tuple[str, Scaled, int]


class CombinationFills(Fills):
    def leg_traded(self, routed: RoutedOrder, report: VenueReport, symbol: str) -> None:
        transitions = self._transitions
        self.remember_leg(routed, report, symbol)
        if routed.inferred_cum:
            detail = (
                f"{report.last_quantity} {symbol} traded at {show(report.last_price)}, but this "
                "order's legs are booked at their shares of the net price"
            )
            transitions.alert(routed, "missed_fill", detail, report.message)
            transitions.ask_status(routed)
            return
        route = transitions.forwarder.routes[routed.route]
        self._suspense.hold(route, routed, report, AWAITS_OTHER_LEGS, is_reserved=True)
        waiting = [each for each in self._held(routed) if each.cause == AWAITS_OTHER_LEGS]
        units = _whole_units(_combination(routed), waiting)
        if not units:
            self.await_legs(routed)
            return
        for entry in waiting:
            self._record(replace(entry, status="joined"))
        trades = [(each.symbol, each.price or 0, each.quantity or 0) for each in waiting]
        price = _net_price(_combination(routed), trades, units)
        irregular = self._alert_if_irregular(routed, report, units, price)
        trade_id = self._book_legs(routed, report, trades, units, None)
        made = Execution(trade_id, units, price, routed.cum + units)
        for place, entry in enumerate(waiting):
            self._note(
                routed, leg_key(entry.exec_ids[0], entry.symbol), made, 0 if place else units
            )
        order_id = routed.sent.order_id
        if irregular:
            transitions.ask_status(routed)
        elif order_id not in route.status_queue and order_id not in route.disputed:
            route.in_doubt.discard(order_id)

    def leg_undone(self, routed: RoutedOrder, report: VenueReport, symbol: str) -> None:
        """A bust of one leg busts them all. The other legs' reports then say nothing new."""
        order_id = routed.sent.order_id
        first = self._archive.execution(order_id, leg_key(report.refers_to, symbol))
        self.remember_leg(routed, report, symbol)
        self.remember(routed, report)
        for entry in self._entries(routed):
            if (entry.exec_ids[0], entry.symbol) == (report.refers_to, symbol):
                self._suspense.undo(entry, routed, report)
                return
        if report.kind == reports.CORRECTION:
            detail = f"the venue has corrected a trade in {symbol}, a leg, but the books stand"
            self._transitions.alert(routed, "bust_failed", detail, report.message)
        elif first is not None and not first.trade_id:
            self._transitions.ask_status(routed)  # the report of the whole is what busts it
        elif first is None or not self._archive.execution(order_id, f"~busted {first.trade_id}"):
            cum = max(0, routed.cum - (first.quantity if first else 0))
            if self._bust(routed, report, first, cum, "cancelled by the venue") and first:
                self._note(routed, f"~busted {first.trade_id}", Execution(0, 0, 0, cum), 0)
                self._recheck(routed.order)

    def remember_leg(self, routed: RoutedOrder, report: VenueReport, symbol: str) -> None:
        self._note(routed, leg_key(report.exec_id, symbol), Execution(0, 0, 0, 0), 0)

    def await_legs(self, routed: RoutedOrder) -> None:
        """Ask for the status if the legs have not all come in the time for an answer."""
        transitions = self._transitions
        route = transitions.forwarder.routes[routed.route]
        if routed.order.final_status:
            transitions.ask_status(routed)
        else:
            route.in_doubt[routed.sent.order_id] = None
            route.await_answer(routed.sent.order_id, transitions.forwarder.clock.real_ns)

    def undo(self, routed: RoutedOrder, report: VenueReport) -> None:
        first = self._archive.execution(routed.sent.order_id, report.refers_to)
        if first is not None and first.trade_id:
            super().undo(routed, report)
        else:
            # The legs' reports do it. If they do not come, the status shows that.
            self.remember(routed, report)
            self.await_legs(routed)

    def _book_missed(
        self,
        routed: RoutedOrder,
        report: VenueReport,
        missed: int,
        entries: list[SuspenseEntry],
        undone_value: Scaled = 0,
    ) -> None:
        if any(each.status == "moved" for each in self._entries(routed)):
            detail = (
                f"{missed} units are not booked, as an operator has moved a leg out of suspense"
            )
            self._transitions.dispute(routed, "missed_fill", detail, report.message)
            return
        order, price = routed.order, routed.order.price
        with suppress(FieldError):
            average = read_number(tags.AVG_PX, report.fields.get(tags.AVG_PX))
            if average and order.cum_qty == routed.cum:
                last_value = report.last_price * report.last_quantity - undone_value
                price = (average * (report.cum or 0) - last_value - order.cum_value) // missed
        detail = (
            f"no usable reports came for the legs of {missed} units; they are booked at their "
            f"shares of {show(price)}"
        )
        self._transitions.alert(routed, "missed_fill", detail, report.message)
        for entry in self._held(routed):
            self._suspense.attribute(entry, routed)
        self._infer(routed, report, missed, price)

    def _book(
        self,
        routed: RoutedOrder,
        report: VenueReport,
        quantity: int,
        price: Scaled,
        replaces: Execution | None = None,
    ) -> int:
        """Book units at a net price, with no word of their legs' prices."""
        order = _combination(routed)
        strategy, tick = order.strategy, order.strategy.option_class.tick
        shares = leg_prices(self._transitions.state, strategy, (price + tick // 2) // tick * tick)
        trades: list[_LegTrade] = []
        for index, (series, _) in enumerate(strategy.ratios):
            leg = order.leg(series.symbol)
            for share, contracts in shares[index] if shares else [(leg.price, leg.ratio)]:
                trades.append((series.symbol, share, contracts * quantity))
        return self._book_legs(routed, report, trades, quantity, replaces)

    def _book_legs(
        self,
        routed: RoutedOrder,
        report: VenueReport,
        trades: list[_LegTrade],
        units: int,
        replaces: Execution | None,
    ) -> int:
        self._make_room(routed, units, replaces)
        recorder, order, aggressor = (
            self._transitions.recorder,
            _combination(routed),
            is_aggressor(report),
        )
        first = recorder.state.last_trade_id + 1
        for count, (symbol, price, contracts) in enumerate(trades):
            recorder.fill(order.leg(symbol), first + count, price, contracts, aggressor, first)
        price = _net_price(order, trades, units)
        recorder.fill_combination(
            order, CombinationFilled(order.order_id, first, price, units, aggressor)
        )
        return first

    def _entries(self, routed: RoutedOrder) -> list[SuspenseEntry]:
        suspense = self._transitions.routed_orders.suspense
        return suspense.about(routed.route, routed.sent.order_id, "", "")

    def _held(self, routed: RoutedOrder) -> list[SuspenseEntry]:
        return [each for each in self._entries(routed) if each.status == "held"]


def leg_key(exec_id: str, symbol: str) -> str:
    """The archive's key for a leg's report. Some venues give every leg the same ExecID."""
    return f"{exec_id} {symbol}"


def _combination(routed: RoutedOrder) -> CombinationOrder:
    assert isinstance(routed.order, CombinationOrder)
    return routed.order


def _whole_units(order: CombinationOrder, entries: list[SuspenseEntry]) -> int:
    """The units that the entries make with nothing left over, or 0."""
    contracts: Counter[str] = Counter()
    for entry in entries:
        contracts[entry.symbol] += entry.quantity or 0
    units = contracts[order.legs[0].symbol()] // order.legs[0].ratio
    return units if all(contracts[leg.symbol()] == units * leg.ratio for leg in order.legs) else 0


def _net_price(order: CombinationOrder, trades: list[_LegTrade], units: int) -> Scaled:
    value = sum(
        price * contracts * (1 if order.leg(symbol).is_buy == order.is_buy else -1)
        for symbol, price, contracts in trades
    )
    return value // units

"""`State`: the root from which all live data is reached."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Final

from mypy_extensions import i64

from strikegate.model.events import Control, LaterRows
from strikegate.model.numbers import NS_PER_SECOND, ONE, Scaled
from strikegate.model.reasons import MissingPriceError
from strikegate.model.reference import FutureTerms, OptionClass, Reference, Series
from strikegate.model.symbols import FUTURE_MONTHS
from strikegate.model.table_edits import TableEdits
from strikegate.state.completed_orders import CompletedOrder, CompletedOrders
from strikegate.state.fees import LiveFees
from strikegate.state.fill_windows import FillWindows
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import LiveClass, LiveSeries, Market, Underlying
from strikegate.state.interfaces import ClearingHooks, Component, MarkHooks
from strikegate.state.live_orders import LiveOrders
from strikegate.state.long_work import LongWork, Steps, finish, runs
from strikegate.state.meters import Meters
from strikegate.state.order_expiry import OrderExpiryQueue
from strikegate.state.orders import Order, OrderSource
from strikegate.state.parties import Holder, LiveAccount, LiveParticipant
from strikegate.state.positions import Exposure, Position
from strikegate.state.strategies import Strategies
from strikegate.state.suspense import SuspenseAccount
from strikegate.state.sweeps import Sweeps
from strikegate.state.waits import Waits

_HOUR_NS: Final = 3600 * NS_PER_SECOND
_MOST_COUNTS: Final = 3


def _ends_in_a_month(code: str) -> bool:
    return len(code) > 2 and code[-2] in FUTURE_MONTHS and code[-1].isdigit()


class State:
    # Uncompiled, an object of 30 attributes or more would keep them in a dict, which is slower.
    __slots__ = (
        "accounts", "added_classes", "added_series", "bounds_version", "busy_series",
        "changed_markets", "classes", "clearing", "coming_edits", "completed_orders", "components",
        "controls", "delisted", "delta_divisor", "due_ns", "event_number", "expiry_queue",
        "fast_market_until_ns", "fees", "fill_windows", "first_warning", "forwards", "futures",
        "has_outdated_reserves", "held_futures", "holders", "last_order_id", "last_quiet_percent",
        "last_trade_id", "later_rows", "long_work", "markets", "marks", "marks_at_last_trade",
        "meters", "now_ns", "orders", "participants", "passed_tags", "position_limits",
        "price_jumps", "price_version", "quote_version", "reference", "required_bit",
        "required_mask", "required_slots", "series", "sources", "stopped", "strategies",
        "surcharged", "suspense", "sweeps", "table_series", "trade_tolerance", "unadjusted",
        "underlyings", "waits",
    )  # fmt: skip

    def __init__(self) -> None:
        self.now_ns = 0
        """The market clock."""
        self.due_ns = 0
        self.event_number = 0
        self.last_order_id = 0
        self.last_trade_id = 0
        self.clearing = ClearingHooks()
        self.marks = MarkHooks()
        self.marks_at_last_trade = False
        self.trade_tolerance: Scaled = 0
        self.price_version = 0
        """Rises whenever a modelled delta may have changed."""
        self.delta_divisor = 1
        """Takes a scaled delta times a scaled weight to the unit that exposure is counted in."""
        self.bounds_version = 0
        """Rises whenever a bound on margin may no longer hold."""
        self.price_jumps = 0
        """How often it has risen because a price left the range that the bounds allow for."""
        self.quote_version = 0
        """Rises whenever a market maker's quote has moved a mark."""
        self.first_warning = 0
        """The lowest share of a house limit that earns a warning, in percent."""
        self.last_quiet_percent = 0
        self.required_slots: list[int] = []
        self.required_mask: i64 = 0
        """A bit for each of those."""
        self.required_bit: i64 = 0
        """Joins a party's `in_force` if any limit is required."""
        self.components: list[Component] = []
        self.forwards = False
        """Whether orders rest at an outside venue, so that the books here hold only our own."""
        self.passed_tags: Callable[[LiveClass], tuple[int, ...]] | None = None
        """Upstream, gives the client's tags that go on to a class's venue, which acts on them."""

        self.reference = Reference()
        self.later_rows = LaterRows()
        """What a reload in parts has yet to bring into force."""
        self.table_series: dict[str, Series] = {}
        """The rows of `reference.series` that are in force, by symbol."""
        self.added_classes: dict[str, OptionClass] = {}
        self.added_series: dict[str, Series] = {}
        self.delisted: dict[str, Series] = {}
        """The delisted series that the tables still have."""
        self.held_futures: dict[str, FutureTerms] = {}
        """By root. While any month of a future is held, no reload changes its terms."""
        self.controls: dict[tuple[str, ...], Control] = {}
        self.sources: dict[str, OrderSource] = {}
        self.completed_orders = CompletedOrders()
        self.suspense = SuspenseAccount()
        self.meters = Meters(self)
        self.fill_windows = FillWindows()
        self.long_work = LongWork()
        self.waits = Waits(self)
        self.sweeps = Sweeps(self.long_work)
        self.unadjusted: dict[str, None] = {}
        """The accounts that a capital adjustment has yet to reach. They cannot be valued."""
        self.busy_series: dict[str, LiveSeries] = {}
        """Those in whose books orders are waiting to be matched."""

        self.markets: dict[str, Market] = {}
        self.classes: dict[str, LiveClass] = {}
        self.series: dict[str, LiveSeries] = {}
        self.strategies = Strategies()
        self.underlyings: dict[str, Underlying] = {}
        self.futures: dict[str, LiveFuture] = {}
        """By root."""
        self.participants: dict[str, LiveParticipant] = {}
        self.accounts: dict[str, LiveAccount] = {}
        self.holders: dict[str, Holder] = {}
        self.position_limits: dict[tuple[str, ...], int | None] = {}
        self.orders = LiveOrders()
        self.changed_markets: set[Market] = set()
        """Those that have opened or closed since their flat positions were last dropped."""
        self.fees: dict[tuple[LiveClass, LiveParticipant | None], LiveFees] = {}
        self.coming_edits: TableEdits | None = None
        """Those of the reload that is about to be recorded, worked out ahead by a thread."""
        self.has_outdated_reserves = False
        """Whether a reload has changed what some working orders should reserve."""
        self.surcharged: dict[Position, None] = {}
        self.expiry_queue = OrderExpiryQueue()
        self.stopped = False
        self.fast_market_until_ns = 0

    def wake_at(self, timestamp_ns: int) -> None:
        """Have `Component.advance` run at the first request or tick from that time on."""
        if timestamp_ns < self.due_ns:
            self.due_ns = timestamp_ns

    def source(self, name: str) -> OrderSource:
        source = self.sources.get(name)
        if source is None:
            source = self.sources[name] = OrderSource(name)
        return source

    def underlying(self, code: str) -> Underlying:
        underlying = self.underlyings.get(code)
        if underlying is None:
            underlying = self.underlyings[code] = Underlying(code)
        return underlying

    def future(self, code: str) -> LiveFuture | None:
        """Return the future of which `code`, such as MHIH7, is a month."""
        return self.futures.get(code[:-2]) if _ends_in_a_month(code) else None

    def is_underlying(self, code: str) -> bool:
        """Whether `code` names a class's underlying, or a future on one."""
        if code in self.underlyings or self.future(code) is not None:
            return True
        roots = {option_class.spec.underlying for option_class in self.classes.values()}
        return code in roots or (_ends_in_a_month(code) and code[:-2] in roots)

    def check_adjusted(self, account: LiveAccount) -> None:
        if account.name in self.unadjusted:
            raise MissingPriceError(f"{account} is in the middle of a capital adjustment")

    def position(self, account: LiveAccount, series: LiveSeries) -> Position:
        """Find or make it. A new one is attached only once it changes, so judging leaves none."""
        position = account.positions.get(series.symbol)
        if position is None:
            self.clearing.watch(series)
            return self.new_position(account, series)
        return position

    def new_position(self, account: LiveAccount, series: LiveSeries) -> Position:
        """With the present terms. The series' bound on margin may be out of date."""
        self.marks.count_delta(series)
        key = series.option_class, account.maker()
        fees = self.fees.get(key)
        if fees is None:
            fees = self.fees[key] = LiveFees(*self.clearing.fees(key[0], key[1]))
        return Position(account, series, fees)

    def refresh_deltas(self, exposure: Exposure, account: LiveAccount | None = None) -> None:
        """Count a holder's modelled deltas again, if prices or the hour have changed.

        This is done when the total is needed, so that a tick costs nothing for each position.
        A request of `account` may have to wait for it.
        """
        if not self.has_latest_deltas(exposure):
            steps = self.count_deltas(exposure)
            if account is None:
                finish(steps)
            else:
                self.waits.figure(account, ("deltas", exposure), steps, False)

    def has_latest_deltas(self, exposure: Exposure) -> bool:
        return exposure.price_version == self.price_version and exposure.hour == self._hour()

    def count_deltas(self, exposure: Exposure) -> Steps[None]:
        """Prices may move in a pause. If one jumps, the count begins again, though not for ever."""
        for _ in range(_MOST_COUNTS):
            version, hour, slack = self.price_version, self._hour(), self.marks.slack_version()
            yield from self._recount(exposure, True)
            exposure.price_version, exposure.hour, exposure.slack_version = version, hour, slack
            if slack == self.marks.slack_version():
                return

    def _hour(self) -> int:
        return self.now_ns // _HOUR_NS

    def is_clear_of_limit(self, position: Position, contracts: int) -> bool:
        """Whether so many more contracts keep its holder within the limit, at any present deltas.

        If so, those that were last counted give the right verdict.
        """
        exposure, option_class = position.exposure, position.series.option_class
        limit = self.position_limit(position.account, option_class)
        if limit is None:
            return True
        if exposure.without_delta or position.series.delta is None or self.suspense.by_group:
            return False
        if exposure.slack_version != self.marks.slack_version():
            self.waits.figure(position.account, ("slack", exposure), self._slack(exposure), False)
            if exposure.without_delta or position.series.delta is None:
                return False
            if exposure.slack_version != self.marks.slack_version():
                return False
        worst = exposure.long if exposure.long > exposure.short else exposure.short
        added = contracts * ONE * option_class.delta_weight
        return worst + exposure.slack + added <= limit * option_class.limit_unit

    def _slack(self, exposure: Exposure) -> Steps[None]:
        """Count a holder's positions by deltas that are within their slack, though not the latest.

        So however many hold a series, and however it ticks meanwhile, its delta is worked out once.
        """
        version = self.marks.slack_version()
        yield from self._recount(exposure, False)
        exposure.slack_version = version

    def _recount(self, exposure: Exposure, is_exact: bool) -> Iterator[int]:
        for run in runs(list(exposure.modelled)):
            for position in run:
                if position in exposure.modelled:
                    if is_exact:
                        self.marks.count_delta(position.series)
                    else:
                        self.marks.ensure_slack(position.series)
                    position.recount()
            yield len(run)

    def position_limit(self, account: LiveAccount, option_class: LiveClass) -> int | None:
        """The holder's own limit, else its participant's, else the class's."""
        if self.position_limits:
            group = option_class.limit_group
            for key in (
                ("holder", account.holder.name, group),
                ("participant", account.participant.name, group),
            ):
                if key in self.position_limits:
                    return self.position_limits[key]
        return option_class.position_limit

    def is_duplicate(self, source: OrderSource, cl_ord_id: str) -> bool:
        return cl_ord_id in source.orders or self.completed_orders.has(source.name, cl_ord_id)

    def find_order(self, source: OrderSource, cl_ord_id: str) -> Order | CompletedOrder | None:
        """Find an order by any ClOrdID that the session has used for it today."""
        order = source.orders.get(cl_ord_id)
        if order is not None:
            return order
        first = self.completed_orders.first_id(source.name, cl_ord_id)
        order = source.orders.get(first)
        return order or self.completed_orders.find_completed(source.name, first)

"""One venue: its session, its names for accounts and series, and what is awaited from it."""

from collections.abc import Callable

from strikegate.codecs.fix.values import format_date
from strikegate.config.upstream import RouteSettings
from strikegate.gateway.client_session import ClientSessions, Clock
from strikegate.gateway.upstream.throttle import Throttle
from strikegate.model.numbers import NS_PER_SECOND, show
from strikegate.model.reasons import Reason, Refusal
from strikegate.routing.sharded import OrderIdQueue, Sharded
from strikegate.session.session import ACTIVE, Session
from strikegate.state.instruments import LiveSeries

MAX_BACKLOG_BYTES = 1 << 20


class Route:
    def __init__(self, settings: RouteSettings, clients: ClientSessions, clock: Clock) -> None:
        self.settings = settings
        self.name = settings.name
        self.is_42 = settings.fix == "4.2"
        self.answer_ns = int(settings.answer_seconds * NS_PER_SECOND)
        self._clients = clients
        self._own_symbols = {theirs: ours for ours, theirs in reversed(settings.symbols.items())}

        # The fields below are not journaled: after a restart every open order is in doubt.
        self.throttle = Throttle(settings, clock)
        self.wake_pacer: Callable[[], None] = lambda: None
        self.deadlines: dict[int, int] = {}
        """By order, the real time by which the venue should have answered; soonest first."""
        self.in_doubt: Sharded[int, None] = Sharded()
        self.status_queue = OrderIdQueue()
        """The orders that wait for an OrderStatusRequest to be sent, as an ordered set."""
        self.cancel_refused: set[int] = set()
        self.disputed: set[int] = set()
        """The orders for which a status that cannot be used has raised its alert."""
        self.refuses_status = False
        self.is_catching_up = False
        """Whether, since the logon, some held cancels have yet to be sent or queued."""
        self.rejects = 0
        self.repeated_reports = 0

    @property
    def session(self) -> Session:
        return self._clients.by_name[self.name].session

    @property
    def up(self) -> bool:
        return self.session.state == ACTIVE

    def refusal(self) -> Refusal | None:
        """Why nothing new can be sent, if so. Clients read it, so it omits the venue's address."""
        session = self.session
        if session.state != ACTIVE:
            return Refusal(Reason.VENUE_DOWN, f"route {self.name} is not logged on to its venue")
        if self.is_catching_up:
            return Refusal(Reason.VENUE_DOWN, f"route {self.name} is sending its held cancels")
        if session.backlog_bytes > MAX_BACKLOG_BYTES:
            return Refusal(Reason.VENUE_DOWN, f"the venue of route {self.name} is not reading")
        return None

    def await_answer(self, order_id: int, now_ns: int) -> None:
        """Set the deadline for an answer, unless an older unanswered request has set one."""
        self.deadlines.setdefault(order_id, now_ns + self.answer_ns)

    def doubt(self, order_id: int) -> None:
        """Put an open order in doubt, and queue a status request for it."""
        self.in_doubt[order_id] = None
        self.status_queue.add(order_id)

    def forget(self, order_id: int) -> None:
        self.deadlines.pop(order_id, None)
        self.status_queue.discard(order_id)
        self.throttle.cancels.pop(order_id, None)
        self.in_doubt.discard(order_id)
        self.cancel_refused.discard(order_id)
        self.disputed.discard(order_id)

    def account(self, name: str) -> str:
        return self.settings.accounts.get(name) or self.settings.account or name

    def own_account(self, venue_account: str) -> str:
        """The account that the venue calls so, or a blank if that could be several or none."""
        names = {venue_account, *self.settings.accounts}
        found = [name for name in names if self.account(name) == venue_account]
        is_shared = venue_account == self.settings.account
        mapped = [name for name in found if name in self.settings.accounts] or found
        return mapped[0] if len(mapped) == 1 and not is_shared else ""

    def quote_account(self, name: str) -> str:
        return self.account(name) if self.settings.account_on_quotes else ""

    def own_symbol(self, venue_symbol: str) -> str:
        """The series or class that the venue calls so."""
        return self._own_symbols.get(venue_symbol, venue_symbol)

    def leg_instrument(self, series: LiveSeries) -> str:
        """The same as `instrument` for a leg."""
        symbols, spec = self.settings.symbols, series.spec
        root = symbols.get(series.option_class.code)
        if root is None or series.symbol in symbols:
            return f"600={symbols.get(series.symbol, series.symbol)}\x01"
        # LegSymbol, LegCFICode, LegMaturityMonthYear, LegMaturityDate, LegStrikePrice
        return (
            f"600={root}\x01608=O{'C' if series.is_call else 'P'}XXXX\x01"
            f"610={spec.month.replace('-', '')}\x01611={format_date(spec.expiry)}\x01"
            f"612={show(series.strike)}\x01"
        )

    def instrument(self, series: LiveSeries) -> str:
        """The FIX fields that name the series at the venue.

        That is Symbol alone, unless only the class is mapped: then its root, expiry, type and
        strike.
        """
        symbols = self.settings.symbols
        root = symbols.get(series.option_class.code)
        if root is None or series.symbol in symbols:
            return f"55={symbols.get(series.symbol, series.symbol)}\x01"
        expiry = series.spec.expiry
        month = series.spec.month.replace("-", "")
        # MaturityDay in FIX 4.2, else MaturityDate
        if self.is_42:
            day = f"205={expiry.day}\x01" if format_date(expiry).startswith(month) else ""
        else:
            day = f"541={format_date(expiry)}\x01"
        # CFICode in FIX 4.4, else PutOrCall
        if self.settings.fix == "4.4":
            kind = f"461=O{'C' if series.is_call else 'P'}XXXX\x01"
        else:
            kind = f"201={int(series.is_call)}\x01"
        # Symbol, SecurityType, MaturityMonthYear, StrikePrice
        return f"55={root}\x01167=OPT\x01200={month}\x01{day}{kind}202={show(series.strike)}\x01"

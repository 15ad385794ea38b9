"""Moves the market clock, and passes each FIX message to its handler. It does no I/O."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Final

from strikegate.codecs.fix import errors
from strikegate.codecs.fix.errors import BusinessReject
from strikegate.codecs.fix.message import Message
from strikegate.core import Core
from strikegate.gateway.client_session import ClientSession, ClientSessions, Clock
from strikegate.gateway.orders import mass_requests
from strikegate.gateway.orders.order_entry import OrderEntry
from strikegate.gateway.reporter import Reporter
from strikegate.gateway.screening import field_refusal
from strikegate.gateway.waiting import wait_and_retry
from strikegate.model.history import History
from strikegate.model.reasons import Unready
from strikegate.session.application import Application, NotNow
from strikegate.session.session import Session
from strikegate.state.long_work import SlicedJob
from strikegate.state.waits import VALUING
from strikegate.trading.mass_cancel import cancel_on_disconnect

Handler = Callable[[ClientSession, Message], None]
# A market clock that leads the real one by at most this runs slow, by one part in `_LEAD_PARTS`,
# until they agree. If it stood still instead, so would message rates and market data.
_MAX_SLOWED_LEAD_NS: Final = 3_600_000_000_000
_LEAD_PARTS: Final = 100
_QUERIES: Final = frozenset({"AN", "V", "x", "c", "e", "g"})
_MAY_WAIT: Final = frozenset({"G", "AB", "AC", "AE", "S"})
"""With NewOrderSingle, those that are judged before anything is changed."""


class Gateway(Application):
    def __init__(self, core: Core) -> None:
        self.core = core
        self.manager = core.manager
        self.state = core.state
        self.clock = Clock(self.state)
        self.clients = ClientSessions(self.state, self.clock)
        self.reporter = Reporter(self.state, self.clients)
        core.recorder.add_listener(self.reporter)

        self.logon_hooks: list[Callable[[ClientSession], None]] = []
        self.logout_hooks: list[Callable[[ClientSession], None]] = []
        self.tick_hooks: list[Callable[[], None]] = []
        self.clock_move_hooks: list[Callable[[int], None]] = []
        self.delegates: dict[str, Application] = {}
        """By name, the sessions that are not clients', and what handles each."""
        self.request: Message | None = None
        """The message in hand."""
        self._long_work = core.manager.long_work
        self._held: list[Session] = []
        self._handlers: dict[str, dict[str, Handler]] = {}
        self._ticked_ns = 0
        self._orders = OrderEntry(self.manager, self.reporter)
        self.handle("G", self._orders.amend)
        self.handle("AB", self._orders.new_order)
        self.handle("AC", self._orders.amend)
        self.handle("H", self._orders.status)
        self.handle("q", partial(mass_requests.mass_cancel, self.manager))
        self.handle("AF", partial(mass_requests.mass_status, self.manager))

    def handle(self, msg_type: str, handler: Handler, roles: Iterable[str] = ("trading",)) -> None:
        self._handlers.setdefault(msg_type, {}).update(dict.fromkeys(roles, handler))

    def start_clock(self, real_ns: int, market_ns: int | None) -> None:
        """Run the market clock on from `market_ns`, or with the real one; never backward."""
        clock, state = self.clock, self.state
        state.now_ns = max(state.now_ns, real_ns if market_ns is None else market_ns)
        clock.real_ns = self._ticked_ns = real_ns
        clock.offset_ns = state.now_ns - real_ns
        clock.is_set = market_ns is not None
        clock.lead_ns = 0 if clock.is_set else clock.offset_ns

    def move_clock(self, by_ns: int) -> None:
        """The real time has jumped. The market clock follows it forward, and else runs on."""
        clock = self.clock
        clock.real_ns += by_ns
        self._ticked_ns += by_ns
        if by_ns > 0:
            clock.give_up_lead(by_ns)
        else:
            clock.offset_ns -= by_ns
            clock.lead_ns -= 0 if clock.is_set else by_ns
        for hook in self.clock_move_hooks:
            hook(by_ns)
        self.advance(clock.real_ns)

    def advance(self, real_ns: int) -> None:
        """Move the market clock and do what is due. Call it before any use of the core."""
        self.clock.real_ns = real_ns
        self.manager.advance(real_ns + self.clock.offset_ns)

    def on_create(self, session: Session) -> None:
        self.clients.add(session)

    def on_message(self, session: Session, message: Message, now_ns: int) -> None:
        if now_ns != self.clock.real_ns:  # the messages of one read share one time
            self.advance(now_ns)
        client = self.clients.by_name[session.name]
        if client.ignored_tags is not None:
            message = message.without(client.ignored_tags)
        self.request = message
        msg_type = message.msg_type
        waits = self.state.waits
        try:
            # The two commonest messages skip the table.
            if msg_type == "D" and client.trades:
                waits.begin_attempt()
                self._orders.new_order(client, message)
            elif msg_type == "F" and client.trades:
                self._orders.cancel(client, message)
            elif session.name in self.delegates:
                self.delegates[session.name].on_message(session, message, now_ns)
            else:
                if msg_type in _MAY_WAIT:
                    waits.begin_attempt()
                self._dispatch(client, message)
                self._hold_if_busy(session)
        except Unready as unready:
            self._wait(session, unready.steps)
            raise NotNow from None
        finally:
            waits.end_attempt()
        if self.state.due_ns <= self.state.now_ns:
            self.advance(now_ns)

    def on_logon(self, session: Session, now_ns: int) -> None:
        self.advance(now_ns)
        if session.name in self.delegates:
            self.delegates[session.name].on_logon(session, now_ns)
        elif client := self.clients.get(session.name):
            for hook in self.logon_hooks:
                hook(client)
            self._hold_if_busy(session)

    def on_logout(self, session: Session, now_ns: int) -> None:
        self.advance(now_ns)
        if session.name in self.delegates:
            self.delegates[session.name].on_logout(session, now_ns)
        elif client := self.clients.get(session.name):
            for hook in self.logout_hooks:
                hook(client)
            self.on_hang_up(session, now_ns)

    def on_hang_up(self, session: Session, now_ns: int) -> None:
        """Cancel on disconnect, which must not wait for the session's long work."""
        if session.name not in self.delegates and (client := self.clients.get(session.name)):
            self.advance(now_ns)
            policy = session.settings.cancel_on_disconnect
            cancel_on_disconnect(self.manager, client.source, policy, "the session ended")
            self.advance(now_ns)

    def wants_flawed(self, session: Session) -> bool:
        delegate = self.delegates.get(session.name)
        return delegate is not None and delegate.wants_flawed(session)

    def on_flawed(self, session: Session, message: Message, objection: str, now_ns: int) -> None:
        self.advance(now_ns)
        self.request = message
        self.delegates[session.name].on_flawed(session, message, objection, now_ns)
        self.advance(now_ns)

    def on_reject(self, session: Session, message: Message, now_ns: int) -> None:
        if session.name in self.delegates:
            self.advance(now_ns)
            self.delegates[session.name].on_reject(session, message, now_ns)

    def on_reset(self, session: Session, now_ns: int) -> None:
        if session.name in self.delegates:
            self.advance(now_ns)
            self.delegates[session.name].on_reset(session, now_ns)

    def must_deliver(self, session: Session) -> bool:
        return session.name not in self.delegates

    def may_resend(self, session: Session, message: Message, now_ns: int) -> bool:
        delegate = self.delegates.get(session.name)
        return delegate is None or delegate.may_resend(session, message, now_ns)

    def on_tick(self, now_ns: int) -> None:
        if 0 < self.clock.lead_ns <= _MAX_SLOWED_LEAD_NS:
            self.clock.give_up_lead(max(0, now_ns - self._ticked_ns) // _LEAD_PARTS)
        self._ticked_ns = now_ns
        self.advance(now_ns)
        for hook in self.tick_hooks:
            hook()

    def has_work(self) -> bool:
        return len(self._long_work.jobs) > 0

    def do_work(self, now_ns: int) -> str:
        self.advance(now_ns)
        # Reports that a reset set aside go first, or a cancel would overtake its order's own.
        behind = [each.name for each in self._held if each.logged_on and each.delivery.leftovers]
        name = self._long_work.run_slice(() if self.state.forwards else behind)
        for session in self._held:
            session.is_held = self._long_work.holds(session.name)
        self._held = [session for session in self._held if session.is_held]
        self.advance(now_ns)
        return name

    def in_hand(self, message: Message, steps: Iterator[int]) -> Iterator[int]:
        """For a job that goes on with a message: make it `request` again after each pause."""
        self.request = message
        for work in steps:
            yield work
            self.request = message

    def take_encoded_events(self) -> bytes:
        return self.core.take_encoded_events()

    def replay(self, events: bytes) -> None:
        self.core.replay(events)

    def snapshot(self) -> Iterable[bytes]:
        return self.core.snapshot()

    def snapshot_contents(self) -> Iterable[bytes | History[bytes]]:
        return self.core.snapshot_contents()

    def restore(self, chunk: bytes) -> None:
        self.core.restore(chunk)

    def _wait(self, session: Session, steps: Iterator[int]) -> None:
        waits = self.state.waits
        job = wait_and_retry(waits, waits.take_wait(), steps, session, self.clock)
        self._long_work.add(SlicedJob(VALUING, session.name, job, is_urgent=True))
        self._hold_if_busy(session)

    def _hold_if_busy(self, session: Session) -> None:
        """Have a session's later requests wait for its long work, so that they keep their order."""
        if self.has_work() and not session.is_held and self._long_work.holds(session.name):
            session.is_held = True
            if session not in self._held:
                self._held.append(session)

    def _dispatch(self, client: ClientSession, message: Message) -> None:
        msg_type = message.msg_type
        if msg_type == "j":  # answering a reject with a reject would never end
            return
        by_role = self._handlers.get(msg_type)
        # FIX 4.2 has no message type of two letters, and none after m.
        too_new = client.is_42 and (len(msg_type) > 1 or msg_type > "m")
        if too_new or (by_role is None and msg_type not in ("D", "F")):
            raise BusinessReject(errors.UNSUPPORTED_MESSAGE_TYPE, "Unsupported Message Type")
        handler = by_role.get(client.role) if by_role else None
        if handler is None:
            reason = errors.OTHER if client.is_42 else errors.NOT_AUTHORIZED
            raise BusinessReject(reason, f"A {client.role} session may not send 35={msg_type}")
        # The other requests have answers of their own in which to refuse a field.
        if msg_type in _QUERIES and (refusal := field_refusal(self.state, message)):
            raise BusinessReject(errors.OTHER, str(refusal))
        handler(client, message)

"""A client's FIX session, as the trading application sees it."""

from __future__ import annotations

from strikegate.codecs.fix.values import format_timestamp
from strikegate.session.session import Session
from strikegate.state.orders import Origin
from strikegate.state.state import State


class Clock:
    """The real time, which sessions run on, and the market's, which may run from another day."""

    def __init__(self, state: State) -> None:
        self.real_ns = 0
        self.offset_ns = 0
        self._state = state
        self._stamped_ns = -1
        self._stamp = ""

    def transact_time(self) -> str:
        if self._stamped_ns != self._state.now_ns:
            self._stamped_ns = self._state.now_ns
            self._stamp = format_timestamp(self._stamped_ns)
        return self._stamp


class Counterparty:
    def __init__(self, session: Session, origin: Origin, clock: Clock) -> None:
        origin.participant = session.settings.participant
        self.session = session
        self.origin = origin
        self.clock = clock
        self.participant = session.settings.participant
        self.role: str = session.settings.role
        self.trades = self.role == "trading" and not session.settings.connect
        self.default_account = session.settings.account
        self.version = session.version
        self.is_42 = session.version == "4.2"
        self.from_44 = session.version >= "4.4"
        self.copies: list[Counterparty] = []
        """The drop-copy sessions of its participant."""
        self.held: list[tuple[str, str, str]] | None = None
        """While it is a list, messages wait in it for an answer that must go first."""

    def send(self, msg_type: str, body: str, route: str = "") -> None:
        if self.held is None:
            self.session.send(msg_type, body, self.clock.real_ns, route)
        else:
            self.held.append((msg_type, body, route))


class Counterparties:
    def __init__(self, state: State, clock: Clock) -> None:
        self.by_name: dict[str, Counterparty] = {}
        self._state = state
        self._clock = clock

    def get(self, name: str) -> Counterparty | None:
        return self.by_name.get(name)

    def all(self) -> list[Counterparty]:
        return list(self.by_name.values())

    def add(self, session: Session) -> None:
        new = Counterparty(session, self._state.origin(session.name), self._clock)
        for other in self.by_name.values():
            if other.participant == new.participant:
                if new.trades and other.role == "drop-copy":
                    new.copies.append(other)
                elif other.trades and new.role == "drop-copy":
                    other.copies.append(new)
        self.by_name[session.name] = new

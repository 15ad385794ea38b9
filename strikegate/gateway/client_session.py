"""A client's FIX session, as the trading application sees it."""

from __future__ import annotations

from typing import Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.errors import BusinessReject
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.values import format_timestamp
from strikegate.gateway.enquiry_budget import EnquiryBudget
from strikegate.gateway.parties import GROUP_MEMBERS
from strikegate.session.rejects import reject_business
from strikegate.session.session import Session
from strikegate.state.orders import OrderSource
from strikegate.state.state import State

_NS_PER_MS: Final = 1_000_000


class Clock:
    """The real time, which sessions run on, and the market's, which may run from another day."""

    def __init__(self, state: State) -> None:
        self.real_ns = 0
        self.offset_ns = 0
        self.lead_ns = 0
        """The part of the offset that nobody asked for: the market clock could not go back."""
        self.is_set = False
        self._state = state
        self._stamped_ns = -1
        self._stamp = ""

    def give_up_lead(self, most_ns: int) -> None:
        given_ns = min(self.lead_ns, most_ns)
        self.lead_ns -= given_ns
        self.offset_ns -= given_ns

    def transact_time(self) -> str:
        now_ns = self._state.now_ns
        if now_ns != self._stamped_ns:
            if now_ns // _NS_PER_MS != self._stamped_ns // _NS_PER_MS:
                self._stamp = format_timestamp(now_ns)
            self._stamped_ns = now_ns
        return self._stamp


class ClientSession:
    def __init__(self, session: Session, source: OrderSource, clock: Clock) -> None:
        source.participant = session.settings.participant
        self.session = session
        self.source = source
        self.clock = clock
        self.participant = session.settings.participant
        self.role: str = session.settings.role
        self.trades = self.role == "trading" and not session.settings.connect
        self.default_account = session.settings.account
        self.ignored_tags = _with_groups(session.settings.ignore_tags)
        self.version = session.version
        self.is_42 = session.version == "4.2"
        self.from_44 = session.version >= "4.4"
        self.copies: list[ClientSession] = []
        """The drop-copy sessions of its participant."""
        self.enquiries = EnquiryBudget()
        self._held: list[tuple[str, str, str]] | None = None

    def send(self, msg_type: str, body: str, reply_header: str = "") -> None:
        if self._held is None:
            self.session.send(msg_type, body, self.clock.real_ns, reply_header)
        else:
            self._held.append((msg_type, body, reply_header))

    def reject(self, message: Message, error: BusinessReject) -> None:
        """Reject a message from long work, when it is too late to raise the error."""
        number = int(message.fields.get(tags.MSG_SEQ_NUM, "0"))
        reject_business(self.session, message, number, error, self.clock.real_ns)

    def admit_enquiry(self, request_id: str) -> None:
        """Raise `BusinessReject` if the session has lately asked for too many reports."""
        connection = self.session.connection
        if connection is not None:
            per_second = connection.limits.enquiry_reports_per_second
            self.enquiries.admit(per_second, self.clock.real_ns, request_id)

    def is_stranger_to(self, state: State, account_name: str) -> bool:
        """Whether the account is another participant's, as after its CompID has changed hands."""
        account = state.accounts.get(account_name)
        return account is not None and account.participant.name != self.participant

    def addressed_to(self, trader: str) -> str:
        """TargetSubID, which echoes a request's SenderSubID, unless the session has its own."""
        return f"57={trader}\x01" if trader and not self.session.settings.target_sub_id else ""

    def hold(self) -> None:
        """Keep messages back, so that a request's answer can go ahead of the fills it causes."""
        self._held = []

    def release(self) -> list[tuple[str, str, str]]:
        """Stop holding, and return the arguments of each `send` that was kept back."""
        held, self._held = self._held, None
        return held or []


class ClientSessions:
    def __init__(self, state: State, clock: Clock) -> None:
        self.by_name: dict[str, ClientSession] = {}
        self._state = state
        self._clock = clock

    def get(self, name: str) -> ClientSession | None:
        return self.by_name.get(name)

    def all(self) -> list[ClientSession]:
        return list(self.by_name.values())

    def add(self, session: Session) -> None:
        new = ClientSession(session, self._state.source(session.name), self._clock)
        for other in self.by_name.values():
            if other.participant == new.participant:
                if new.trades and other.role == "drop-copy":
                    new.copies.append(other)
                elif other.trades and new.role == "drop-copy":
                    other.copies.append(new)
        self.by_name[session.name] = new


def _with_groups(ignore_tags: tuple[int, ...]) -> frozenset[int] | None:
    """The tags, and the members of the groups that they count; None if there are none."""
    ignored = set(ignore_tags)
    for tag in ignore_tags:
        ignored.update(GROUP_MEMBERS.get(tag, ()))
    return frozenset(ignored) if ignored else None

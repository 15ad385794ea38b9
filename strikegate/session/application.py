"""The callbacks through which the session layer drives an application, such as the gateway."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from mypy_extensions import mypyc_attr

from strikegate.codecs.fix.message import Message
from strikegate.model.history import History

if TYPE_CHECKING:
    from strikegate.session.session import Session


class NotNow(Exception):
    """The message is to count as unread, and to come again once `Session.is_held` is cleared."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Application:
    """Override what you need. `now_ns` is the real time, and is what `Session.send` expects.

    `on_message` may raise `FieldError`, `BusinessReject` or `NotNow`, before it has changed
    anything. Any other exception from any method stops the engine, with nothing more written or
    sent.
    """

    def on_create(self, session: Session) -> None:
        """A session has been set up: at start, in recovery or by an operator."""

    def on_logon(self, session: Session, now_ns: int) -> None:
        """Both Logons have been exchanged."""

    def on_logout(self, session: Session, now_ns: int) -> None:
        """A logged-on session ended in any way; also at start, for one that a crash ended."""

    def on_hang_up(self, session: Session, now_ns: int) -> None:
        """The other end has closed while the session is held. `on_logout` comes later."""

    def on_message(self, session: Session, message: Message, now_ns: int) -> None:
        """An application message, once and in order."""

    def wants_flawed(self, session: Session) -> bool:
        """Whether the session's messages state facts, which must reach `on_flawed` if not sound."""
        return False

    def on_flawed(self, session: Session, message: Message, objection: str, now_ns: int) -> None:
        """An application message or a Reject that the session layer will not pass on as sound.

        It comes once, in place of `on_message` or `on_reject`, and in order unless its MsgSeqNum is
        the flaw. The session layer still answers as FIX requires, with a Reject or a Logout.
        """

    def on_reject(self, session: Session, message: Message, now_ns: int) -> None:
        """The counterparty sent a session Reject (35=3)."""

    def on_reset(self, session: Session, now_ns: int) -> None:
        """Both sequence numbers went back to 1, and nothing earlier can be resent."""

    def on_tick(self, now_ns: int) -> None:
        """Called about every 100 ms."""

    def has_work(self) -> bool:
        """Whether `do_work` should be called, as it then is once for each record."""
        return False

    def do_work(self, now_ns: int) -> str:
        """Do one short slice of long work, and return its name."""
        return ""

    def may_resend(self, session: Session, message: Message, now_ns: int) -> bool:
        """Whether to send `message` again; if not, a gap fill takes its place."""
        return True

    def must_deliver(self, session: Session) -> bool:
        """Whether messages that may not have arrived are sent again after a reset.

        That suits reports. It does not suit orders, which could then be run twice.
        """
        return False

    def take_encoded_events(self) -> bytes:
        """Return the events since the last call, to be journaled with the batch's messages."""
        return b""

    def replay(self, events: bytes) -> None:
        """Apply what `take_encoded_events` once returned."""

    def snapshot(self) -> Iterable[bytes]:
        """The whole state, in chunks."""
        return ()

    def snapshot_contents(self) -> Iterable[bytes | History[bytes]]:
        """The same, with whatever only grows as a `History`, so that it is written once."""
        return self.snapshot()

    def restore(self, chunk: bytes) -> None:
        """Take back the chunks of `snapshot`, in order."""

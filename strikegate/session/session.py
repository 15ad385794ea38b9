"""One FIX session: its numbers, what it sends, and how it ends.

`inbound` and `logon` hold what it does with the messages that it receives.
"""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.standard import ADMIN_TYPES, EXECUTION_REPORT, LOGOUT, TEST_REQUEST
from strikegate.codecs.fix.validation import DictionaryValidator
from strikegate.codecs.fix.values import clean_text, format_timestamp, format_timestamp_to
from strikegate.codecs.fix.wire import frame
from strikegate.session.application import Application
from strikegate.session.batch import Batch
from strikegate.session.counters import SessionCounters, count
from strikegate.session.delivery import Delivery
from strikegate.session.gap import Gap
from strikegate.session.index import ResendIndex
from strikegate.session.record import SessionChange, SessionState
from strikegate.session.settings import SessionSettings

if TYPE_CHECKING:
    from strikegate.session.connection import Connection

OFFLINE: Final = 0
LOGON_SENT: Final = 1
ACTIVE: Final = 2
LOGOUT_SENT: Final = 3

NEVER: Final = (1 << 62) - 1

log: Final = logging.getLogger("strikegate.session")


class Session:
    # Uncompiled, an object of 30 attributes or more would keep them in a dict, which is slower.
    __slots__ = (
        "_batch", "_decimals", "_execution_reports", "_first_stored", "_header", "_last_stored",
        "_stamp_unit_ns", "_stamped_ns", "_stored", "_sub_ids", "_was_reset", "application",
        "begin_string", "close_due_ns", "connection", "counters", "deadline_ns", "delivery",
        "disconnect_reason", "enabled", "expected_sub_ids", "gap", "good_sending_time", "heard_ns",
        "heartbeat_ns", "in_batch", "index", "is_held", "logged_on", "logon_number", "name",
        "next_in", "next_out", "reset_due_ns", "reset_sent", "sender_comp_id", "sending_time",
        "sent_ns", "settings", "started_ns", "state", "target_comp_id", "test_request_sent",
        "validator", "version",
    )  # fmt: skip

    def __init__(
        self,
        settings: SessionSettings,
        application: Application,
        batch: Batch,
        validator: DictionaryValidator | None,
    ) -> None:
        self.settings = settings
        self.name = settings.name
        self.version: str = settings.version
        self.begin_string = settings.begin_string
        self.sender_comp_id = settings.sender_comp_id
        self.target_comp_id = settings.target_comp_id
        # An initiator checks none: it chose whom to dial, and venues put their own values there.
        self.expected_sub_ids: dict[int, str] = {} if settings.connect else settings.sub_ids
        self.application = application
        self.validator = validator
        self.counters = SessionCounters()

        # What the journal keeps.
        self.next_in = 1
        self.next_out = 1
        self.started_ns = 0
        self.logged_on = False
        self.enabled = True
        self.index = ResendIndex()
        self.delivery = Delivery(self, batch)

        # What lasts for one connection.
        self.state = OFFLINE
        self.connection: Connection | None = None
        self.gap = Gap()
        self.heartbeat_ns = 0
        self.heard_ns = 0
        self.deadline_ns = NEVER
        self.test_request_sent = False
        self.reset_sent = False
        self.logon_number = 0
        self.disconnect_reason = ""

        # When the schedule next resets the sequence numbers, and next logs the session out.
        self.reset_due_ns = 0
        self.close_due_ns = NEVER

        # The last SendingTime that was near enough to the clock, until the clock moves.
        self.good_sending_time: str | None = None

        self.is_held = False
        """The application is still answering an earlier request, so its input waits."""
        self.in_batch = False
        self.sent_ns = -1
        self._batch = batch
        # The messages for the next record, but for the outbox's run, and their numbers or 0.
        self._stored: list[bytes] = []
        self._first_stored = 0
        self._last_stored = 0
        # ExecutionReports are the commonest message, so they are added to the counters once a
        # batch.
        self._execution_reports = 0
        self._was_reset = False
        self._header = ""
        self.sending_time = ""
        self._decimals = settings.timestamp_decimals
        # `sending_time` stays the same for one unit of its last decimal, from `_stamped_ns`.
        self._stamp_unit_ns: int = 10 ** (9 - self._decimals)
        self._stamped_ns = NEVER
        sub_ids = (
            (tags.SENDER_SUB_ID, settings.sender_sub_id),
            (tags.TARGET_SUB_ID, settings.target_sub_id),
            (tags.SENDER_LOCATION_ID, settings.sender_location_id),
            (tags.TARGET_LOCATION_ID, settings.target_location_id),
        )
        self._sub_ids = "".join([f"{tag}={value}\x01" for tag, value in sub_ids if value])

    @property
    def congested(self) -> bool:
        """Whether output is waiting on a slow reader or behind a resend."""
        return self.connection is not None and self.connection.outbox.congested()

    @property
    def backlog_bytes(self) -> int:
        return 0 if self.connection is None else self.connection.outbox.backlog_bytes()

    def send(self, msg_type: str, body: str, now_ns: int, header: str = "") -> int:
        """Send `tag=value` fields, each ending in SOH, and return the message's MsgSeqNum.

        The message is journaled, so a counterparty that is offline gets it by resend. `header`
        is for further header fields, such as `Message.reply_header()`.
        """
        number = self.next_out
        if now_ns != self.sent_ns:
            self.header(now_ns)
        connection = self.connection
        if self.state == ACTIVE and connection is not None:
            add = connection.outbox.add_to_run
            add(self.begin_string, msg_type, number, self._header, header, body)
        else:
            self._store_unsent(msg_type, number, header + body)
        self.next_out = number + 1
        if not self._first_stored:
            self._first_stored = number
            self.mark_dirty()
        self._last_stored = number
        if msg_type == EXECUTION_REPORT:
            self._execution_reports += 1
        else:
            count(self.counters.sent, msg_type)
        return number

    def _store_unsent(self, msg_type: str, number: int, rest: str) -> None:
        self._end_run()
        self._stored.append(frame(self.begin_string, msg_type, number, self._header, rest))
        self.delivery.note_unsent(number)

    def _end_run(self) -> None:
        if self.connection is not None:
            self.connection.outbox.end_run()

    def send_transient(self, msg_type: str, body: str, now_ns: int, header: str = "") -> int:
        """Send a message that is not kept for resends, such as market data.

        A resend gap-fills it. Returns its MsgSeqNum, or 0 if it was dropped because the session is
        not active.
        """
        if self.state != ACTIVE:
            return 0
        return self.send_admin(msg_type, header + body, now_ns)

    def send_admin(self, msg_type: str, body: str, now_ns: int) -> int:
        """Put a message on the connection, whatever the state. No resend will repeat it."""
        connection = self.connection
        if connection is None:
            return 0
        number = self.next_out
        self.next_out = number + 1
        self.mark_dirty()
        data = frame(self.begin_string, msg_type, number, self.header(now_ns), body)
        if self._first_stored:
            connection.outbox.end_run()
        connection.outbox.pending.append(data)
        if msg_type in ADMIN_TYPES:
            self._batch.traffic.note_sent(self.name, data)
        count(self.counters.sent, msg_type)
        return number

    def send_test_request(self, now_ns: int) -> None:
        self.send_admin(
            TEST_REQUEST, f"112={self.delivery.next_test_id()}\x01", now_ns
        )  # TestReqID

    def has_leftovers_to_send(self) -> bool:
        """Whether messages from before a reset are waiting, and the connection can take some."""
        return len(self.delivery.leftovers) > 0 and self.state == ACTIVE and not self.congested

    def header(self, now_ns: int) -> str:
        """The header after MsgSeqNum, for a message that goes now. It ends with TargetCompID."""
        self.sent_ns = now_ns
        if not 0 <= now_ns - self._stamped_ns < self._stamp_unit_ns:
            self._stamped_ns = now_ns - now_ns % self._stamp_unit_ns
            if self._decimals == 3:
                stamp = format_timestamp(now_ns)
            else:
                stamp = format_timestamp_to(now_ns, self._decimals)
            self.sending_time = stamp
            # SenderCompID, SendingTime, TargetCompID
            self._header = (
                f"{self._sub_ids}49={self.sender_comp_id}\x01"
                f"52={stamp}\x0156={self.target_comp_id}\x01"
            )
        return self._header

    def logout(self, text: str, now_ns: int) -> None:
        """Send a Logout. The connection closes on the answer, or when that is overdue."""
        if self.state == ACTIVE:
            self.send_logout(text, now_ns)
            self.state = LOGOUT_SENT
            self.disconnect_reason = text or "logged out"
            self.deadline_ns = now_ns + int(self.settings.logout_timeout_seconds * 1e9)
        elif self.state == LOGON_SENT:
            self.disconnect(text or "logged out", now_ns)

    def send_logout(self, text: str, now_ns: int) -> None:
        if self.state != LOGOUT_SENT:
            self.send_admin(LOGOUT, f"58={clean_text(text)}\x01" if text else "", now_ns)  # Text

    def force_logout(self, text: str, now_ns: int, reset: bool = False) -> None:
        """Send a Logout with `text`, and disconnect without waiting for an answer."""
        self.send_logout(text, now_ns)
        self.disconnect(text, now_ns, reset)

    def attach(self, connection: Connection, now_ns: int) -> None:
        self.connection = connection
        self.heard_ns = now_ns
        self.test_request_sent = False
        self.disconnect_reason = ""
        connection.session = self
        connection.outbox.stored = self._stored
        connection.framer.max_bytes = connection.limits.max_message_bytes
        connection.framer.expect_data_fields(
            self.validator.length_tag_of if self.validator else None
        )
        connection.mark_dirty()

    def disconnect(self, reason: str, now_ns: int, reset: bool = False) -> None:
        """Let go of the connection, which closes once what was sent on it has been written."""
        connection = self.connection
        was_logged_on = self.logged_on
        if connection is not None:
            self.disconnect_reason = reason = clean_text(reason)
            log.info("%s: disconnected: %s", self.name, reason)
            self._batch.traffic.note_unread(self.name, connection.framer, f"not read: {reason}")
            connection.outbox.end_run()
            connection.close(now_ns)
        self.connection = None
        self.state = OFFLINE
        self.gap = Gap()
        self.deadline_ns = self.close_due_ns = NEVER
        self.logged_on = self.reset_sent = False
        # Reset first, so that what `on_logout` sends has the new numbers.
        if reset or (was_logged_on and self.settings.reset_on_disconnect):
            self.reset(now_ns)
        if was_logged_on:
            self.mark_dirty()
            self.application.on_logout(self, now_ns)

    def reset(self, now_ns: int) -> None:
        """Start both sequences again from 1."""
        self.restart_numbers(now_ns)
        self.application.on_reset(self, now_ns)

    def restart_numbers(self, now_ns: int) -> None:
        """Reset both sequences to 1 without calling `on_reset`.

        The caller does that later, once the Logon has taken number 1.
        """
        self.mark_dirty()
        self._batch.record_change(self)
        self.delivery.set_aside(1)
        self.next_in = self.next_out = 1
        self.started_ns = now_ns
        self.reset_due_ns = 0
        self.index = ResendIndex()
        self.gap = Gap()
        self._was_reset = True

    def forget_sent(self) -> None:
        """Keep the numbers, but answer a resend of anything sent so far with a gap fill."""
        self.mark_dirty()
        self._batch.record_change(self)
        self.index = ResendIndex()
        self._was_reset = True

    def renumber(self, next_in: int, next_out: int | None) -> None:
        """Set the numbers. Giving `next_out` sets aside the messages that may not have arrived."""
        self.mark_dirty()
        self._batch.record_change(self)
        self.next_in = next_in
        if next_out is not None:
            unconfirmed = self.delivery.unconfirmed
            if unconfirmed:
                self.delivery.set_aside(next_out)
                self.index = self.index.before(min(unconfirmed, next_out))
            self.next_out = next_out
        self._batch.record_change(self)

    def mark_dirty(self) -> None:
        """Add the session to the batch, so that the next record has its sequence state."""
        if not self.in_batch:
            self.in_batch = True
            self._batch.sessions.append(self)
            if self.connection is not None:
                self.connection.mark_dirty()
            self._batch.wake()

    def take_change(self) -> SessionChange:
        change = self.sequence_state()
        if self._first_stored:
            self._end_run()
            stored = self._stored
            change.first = self._first_stored
            change.last = self._last_stored
            change.messages = stored[0] if len(stored) == 1 else b"".join(stored)
            stored.clear()
            self._first_stored = 0
        if self.delivery.changed:
            self.delivery.changed = False
            change.delivery = self.delivery.state()
        if self._execution_reports:
            count(self.counters.sent, EXECUTION_REPORT, self._execution_reports)
            self._execution_reports = 0
        self._was_reset = False
        return change

    def sequence_state(self) -> SessionChange:
        return SessionChange(
            self.name,
            self.next_in,
            self.next_out,
            self.started_ns,
            self.logged_on,
            self.enabled,
            self._was_reset,
            0,
            0,
            b"",
        )

    def save(self) -> SessionState:
        """All that the journal keeps of the session, for a snapshot."""
        change = self.sequence_state()
        change.delivery = self.delivery.state()
        return SessionState(change, self.index.dump(), self.delivery.dump_indexes())

    def load(self, saved: SessionState) -> None:
        self.apply(saved.change)
        self.index.load(saved.index)
        if saved.change.delivery is not None:
            self.delivery.load(saved.change.delivery, saved.leftover_indexes)

    def apply(self, change: SessionChange) -> None:
        """Restore the sequence state that a journal record holds."""
        self.next_in = change.next_in
        self.next_out = change.next_out
        self.started_ns = change.started_ns
        self.logged_on = change.logged_on
        self.enabled = change.enabled
        if change.reset:
            self.index = ResendIndex()

    def __repr__(self) -> str:
        return f"Session({self.name}, next_in={self.next_in}, next_out={self.next_out})"

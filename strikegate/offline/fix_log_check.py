"""Picks out a log's requests, finds the session of each, and has the gateway judge them."""

import re
from collections.abc import Iterator

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.errors import GarbledError
from strikegate.codecs.fix.log import FixLog
from strikegate.codecs.fix.log_text import REQUEST_TYPES, Logged
from strikegate.codecs.fix.message import Message, decode
from strikegate.codecs.fix.standard import ADMIN_TYPES, LOGON, LOGOUT, MSG_TYPES
from strikegate.codecs.fix.wire import scan
from strikegate.codecs.tables.errors import InputErrors, Unreadable
from strikegate.config.loading import Deployment
from strikegate.offline.log_copies import LogEntry, without_copies
from strikegate.offline.log_gateway import LogGateway
from strikegate.offline.results import CheckResult
from strikegate.session.checks import wrong_sub_id
from strikegate.session.session import Session
from strikegate.session.settings import SessionSettings, Version

MOST_UNKNOWN_SENDERS = 1000

_ANSWERS = {"8", "9", "j"}
_ENQUIRIES = {"H", "AF", "AN", "R", "V", "x", "c", "e", "g"}
_HARMLESS = (ADMIN_TYPES - {LOGON, LOGOUT}) | _ANSWERS | _ENQUIRIES
_PRICES = ("W", "X")
_MSG_TYPE = re.compile(rb"(?:^|\x01)35=([^\x01]*)")
_OLDER_VERSIONS: dict[str, Version] = {"FIX.4.2": "4.2", "FIX.4.3": "4.3", "FIX.4.4": "4.4"}


class FixLogCheck:
    """Yields a result for each request. After an error it only reads on, to find the others."""

    def __init__(
        self,
        deployment: Deployment,
        label: str,
        errors: InputErrors,
        *,
        keep: bool,
        every_reason: bool,
    ) -> None:
        self._label, self._errors = label, errors
        self._gateway = LogGateway(deployment, keep=keep, every_reason=every_reason)
        self._clients: dict[str, list[Session]] = {}
        for settings in deployment.fix_setup(offline=True).sessions:
            session = self._gateway.add_session(settings)
            self._clients.setdefault(settings.target_comp_id, []).append(session)
        self._unknown: dict[str, Session] = {}
        self._warned: set[str] = set()
        upstream = deployment.settings.upstream
        routes = upstream.every_route() if upstream else ()
        self._routes = {(route.comp_id, route.target_comp_id) for route in routes}

    def results(self, log: FixLog) -> Iterator[CheckResult]:
        has_requests = False
        for entry in without_copies(self._entries(log), self._clients.__contains__):
            message = entry.message
            if self._errors.count:
                continue
            if message.msg_type in (LOGON, LOGOUT):
                self._end_session(entry)
                continue
            session = self._client(entry) or self._stand_in(entry)
            results = self._gateway.judge(session, message, entry.line)
            if message.msg_type not in _PRICES or session.settings.role != "price-feed":
                has_requests = True
                yield from results
        if not has_requests and not self._errors.count:
            self._errors.error(self._label, "the log has no orders, quotes or other requests")

    def _entries(self, log: FixLog) -> Iterator[LogEntry]:
        """The messages that bear on a verdict."""
        for logged in log:
            message = self._decode(logged)
            if message is None or (message.msg_type in _HARMLESS and not _defines(message)):
                continue
            msg_type, sender = message.msg_type, message.fields.get(tags.SENDER_COMP_ID, "")
            if self._routes and (sender, message.get(tags.TARGET_COMP_ID)) in self._routes:
                if msg_type in REQUEST_TYPES:
                    self._warn(logged.line, "what the gateway sent upstream is not judged again")
            elif msg_type == "AE" and sender not in self._clients:
                # The gateway and its venues send these too, to say what has happened.
                is_from_venue = (message.get(tags.TARGET_COMP_ID), sender) in self._routes
                is_notice = tags.UNSOLICITED_INDICATOR in message or tags.TRD_TYPE not in message
                if not (is_from_venue or is_notice):
                    yield LogEntry(logged.line, message)
            elif sender in self._clients or msg_type in (LOGON, LOGOUT, "c") or _may_ask(msg_type):
                yield LogEntry(logged.line, message)

    def _decode(self, logged: Logged) -> Message | None:
        """None if it cannot be read, which is an error unless it is plainly no request."""
        flaw = logged.flaw
        if not flaw:
            try:
                message = _read(logged.raw)
            except GarbledError as error:
                flaw = str(error)
            else:
                if not message.msg_type.isalnum():
                    flaw = "MsgType(35) cannot be read; does the separator change?"
                elif message.field_errors and len(_MSG_TYPE.findall(logged.raw)) > 1:
                    flaw = "two messages have run together"
                else:
                    return message
        types = [each.decode("latin-1") for each in _MSG_TYPE.findall(logged.raw)]
        if not types or any(map(_may_ask, types)):
            self._errors.error(f"{self._label}, line {logged.line}", flaw)
        return None

    def _end_session(self, entry: LogEntry) -> None:
        """Cancel on disconnect. A client's Logon shows that any earlier connection was lost."""
        session = self._client(entry) or self._unknown.get(entry.sender)
        if session and not entry.message.poss_dup:
            self._gateway.disconnect(session)

    def _client(self, entry: LogEntry) -> Session | None:
        """The sender's session that the header fits best."""
        sessions = self._clients.get(entry.sender)
        if sessions is None:
            return None
        message, best = entry.message, sessions[0]
        if len(sessions) > 1:
            best = min(sessions, key=lambda session: _distance(session, message))
            # After the Logon the SubIDs may be left out, so the sender's last session wins a tie.
            sessions.insert(0, sessions.pop(sessions.index(best)))
        if any(_misfits(best, message)):
            words = f"the header does not fit session {best.name}, so the gateway would not take it"
            self._warn(entry.line, f"{words}; it is judged as that session's")
        return best

    def _stand_in(self, entry: LogEntry) -> Session:
        """A session for a sender that has none: any participant's, with no default account."""
        session = self._unknown.get(entry.sender)
        if session is None:
            if len(self._unknown) == MOST_UNKNOWN_SENDERS:
                cause = f"more than {MOST_UNKNOWN_SENDERS} senders have no session"
                raise Unreadable(cause, entry.line)
            settings = SessionSettings(
                name=f"={entry.sender}",  # No CompID has this sign, so no session has the name.
                sender_comp_id=f"={len(self._unknown)}",
                target_comp_id=entry.sender or "?",
                version=_OLDER_VERSIONS.get(entry.message.get(tags.BEGIN_STRING) or "", "5.0SP2"),
            )
            session = self._gateway.add_session(settings, any_account=True)
            self._unknown[entry.sender] = session
            who = f"no session has the CompID {entry.sender!r}" if entry.sender else "no sender"
            self._warn(entry.line, f"{who}, so any participant's account passes")
        return session

    def _warn(self, line: int, words: str) -> None:
        if words not in self._warned:
            self._warned.add(words)
            self._errors.warn(f"{self._label}, line {line}", words)


def _defines(message: Message) -> bool:
    """Whether it defines a strategy, which later orders may name."""
    return message.msg_type == "c" and tags.NO_LEGS in message


def _may_ask(msg_type: str) -> bool:
    """Whether it is a request's type, or one so damaged that it may have been."""
    is_custom = msg_type.startswith("U") and msg_type.isalnum()
    return msg_type in REQUEST_TYPES or not (msg_type in MSG_TYPES or is_custom)


def _misfits(session: Session, message: Message) -> tuple[bool, bool, bool]:
    """Whether the TargetCompID, the BeginString and a SubID are there and are not the session's."""
    target, begin = session.sender_comp_id, session.begin_string
    return (
        message.fields.get(tags.TARGET_COMP_ID, target) != target,
        message.fields.get(tags.BEGIN_STRING, begin) != begin,
        bool(wrong_sub_id(session, message)),
    )


def _distance(session: Session, message: Message) -> tuple[int, ...]:
    """Least for the session that the header fits and names most fully."""
    return (*_misfits(session, message), -len(session.expected_sub_ids.keys() & message.fields))


def _read(raw: bytes) -> Message:
    """The scanner is quicker, but takes only a message that is just as it was on the wire."""
    for fields, scanned, repeats, number in scan(raw, 0, 1, len(raw)):
        if scanned == raw:
            return Message(fields, raw, repeats, number)
    return decode(raw, lenient=True)

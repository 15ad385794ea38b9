"""The exchange of Logons, from either side."""

from typing import Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.standard import APPL_VER_IDS, HEARTBEAT, LOGON, LOGOUT
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.session import checks, sequence, timers
from strikegate.session.connection import Connection
from strikegate.session.session import ACTIVE, LOGON_SENT, NEVER, Session, log

_MAX_HEARTBEAT_SECONDS: Final = 86_400


def logon_error(session: Session, message: Message, now_ns: int) -> str:
    """Why a Logon is too malformed to be answered; blank if it is well formed."""
    if message.msg_type != LOGON:
        return "the first message is not a Logon"
    if message.fields[tags.BEGIN_STRING] != session.begin_string:
        return f"BeginString is not {session.begin_string}"
    try:
        checks.check_form(session, message)
        checks.check_comp_ids_and_time(session, message, now_ns)
        for tag in (tags.MSG_SEQ_NUM, tags.ENCRYPT_METHOD, tags.HEART_BT_INT):
            message.require_int(tag)
        if tags.NEXT_EXPECTED_MSG_SEQ_NUM in message.fields:
            message.require_int(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
        message.flag(tags.RESET_SEQ_NUM_FLAG)
        if session.begin_string == "FIXT.1.1":
            message.require(tags.DEFAULT_APPL_VER_ID)
    except FieldError as error:
        return f"the Logon is malformed: {error}"
    return ""


def _why_refused(session: Session, message: Message, next_in: int, next_out: int) -> str:
    """Why a well-formed Logon is answered with a Logout; blank if it is acceptable."""
    number = message.require_int(tags.MSG_SEQ_NUM)
    version_id = APPL_VER_IDS[session.version]
    if message.require_int(tags.ENCRYPT_METHOD) != 0:
        return "EncryptMethod(98) must be 0"
    if not 0 <= message.require_int(tags.HEART_BT_INT) <= _MAX_HEARTBEAT_SECONDS:
        return f"HeartBtInt(108) must be from 0 to {_MAX_HEARTBEAT_SECONDS}"
    if (
        session.begin_string == "FIXT.1.1"
        and message.fields[tags.DEFAULT_APPL_VER_ID] != version_id
    ):
        return f"DefaultApplVerID(1137) must be {version_id}, for FIX {session.version}"
    if tags.NEW_PASSWORD in message.fields:
        return "NewPassword(925) is not supported; the operator changes passwords"
    if message.flag(tags.RESET_SEQ_NUM_FLAG) and number != 1:
        return "MsgSeqNum must be 1 when ResetSeqNumFlag is set"
    if number < next_in:
        return f"MsgSeqNum too low, expecting {next_in} but received {number}"
    if (
        tags.NEXT_EXPECTED_MSG_SEQ_NUM in message.fields
        and not 1 <= message.require_int(tags.NEXT_EXPECTED_MSG_SEQ_NUM) <= next_out
    ):
        expected = message.require_int(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
        return f"NextExpectedMsgSeqNum(789) is {expected}, but the next is {next_out}"
    return ""


def accept(session: Session, connection: Connection, message: Message, now_ns: int) -> None:
    """Answer a well-formed Logon from a counterparty that has proved who it is."""
    session.counters.count_received(LOGON)
    session.attach(connection, now_ns)
    if _answer(
        session,
        message,
        message.flag(tags.RESET_SEQ_NUM_FLAG) or session.settings.reset_on_logon,
        now_ns,
    ):
        _complete_logon(session, now_ns)


def _answer(session: Session, message: Message, reset: bool, now_ns: int) -> bool:
    reason = _why_refused(
        session, message, 1 if reset else session.next_in, 1 if reset else session.next_out
    )
    if reason:
        session.force_logout(reason, now_ns)
        return False
    if reset:
        session.restart_numbers(now_ns)
    session.heartbeat_ns = message.require_int(tags.HEART_BT_INT) * NS_PER_SECOND
    number = message.require_int(tags.MSG_SEQ_NUM)
    sequence.consume(session, number)
    send_next_expected = session.settings.send_next_expected
    if send_next_expected is None:
        send_next_expected = tags.NEXT_EXPECTED_MSG_SEQ_NUM in message.fields
    next_out = session.next_out
    session.send_admin(
        LOGON, _body(session, message.flag(tags.RESET_SEQ_NUM_FLAG), send_next_expected), now_ns
    )
    session.state = ACTIVE
    _recover_gaps(session, message, next_out, send_next_expected, now_ns)
    if reset:
        session.application.on_reset(session, now_ns)
    return session.connection is not None


def initiate(session: Session, connection: Connection, now_ns: int) -> None:
    """Send an initiator's Logon on a new connection."""
    settings = session.settings
    session.attach(connection, now_ns)
    session.state = LOGON_SENT
    session.heartbeat_ns = settings.heartbeat_seconds * NS_PER_SECOND
    timeout_seconds = settings.logon_timeout_seconds or connection.limits.logon_timeout_seconds
    session.deadline_ns = now_ns + int(timeout_seconds * 1e9)
    if settings.reset_on_logon:
        session.restart_numbers(now_ns)
    resets = settings.reset_on_logon or settings.reset_on_logout or settings.reset_on_disconnect
    session.reset_sent = resets and session.next_in == 1 and session.next_out == 1
    body = _body(session, session.reset_sent, settings.send_next_expected is True)
    if session.begin_string == "FIX.4.2":
        # Username and Password came with 4.3; RawData is where 4.2 carries a secret.
        if settings.password:
            # RawDataLength, RawData
            body += f"95={len(settings.password)}\x0196={settings.password}\x01"
    else:
        for tag, value in ((tags.USERNAME, settings.username), (tags.PASSWORD, settings.password)):
            if value:
                body += f"{tag}={value}\x01"
    session.logon_number = session.send_admin(LOGON, body, now_ns)
    if settings.reset_on_logon:
        session.application.on_reset(session, now_ns)


def take_answer(session: Session, message: Message, now_ns: int) -> None:
    """Handle the first message that an initiator receives."""
    if message.msg_type == LOGOUT:
        sequence.consume(session, message.number)
        session.disconnect(logout_reason(message), now_ns)
        return
    error = logon_error(session, message, now_ns)
    if error:
        session.force_logout(error, now_ns)
        return
    if (
        message.flag(tags.RESET_SEQ_NUM_FLAG)
        and not session.reset_sent
        and session.logon_number != 1
    ):
        if _answer(session, message, True, now_ns):
            _complete_logon(session, now_ns)
        return
    next_in = 1 if message.flag(tags.RESET_SEQ_NUM_FLAG) else session.next_in
    reason = _why_refused(session, message, next_in, session.next_out)
    if reason:
        session.force_logout(reason, now_ns)
        return
    session.next_in = next_in
    sequence.consume(session, message.require_int(tags.MSG_SEQ_NUM))
    if (
        tags.NEXT_EXPECTED_MSG_SEQ_NUM in message.fields
        and 1 < message.require_int(tags.NEXT_EXPECTED_MSG_SEQ_NUM) <= session.logon_number
    ):
        # A QuickFIX 1.16 acceptor that has a gap names the number after the one that it needs, and
        # waits for ever. Any other engine passes over the one duplicate that this costs.
        sequence.resend(
            session,
            message.require_int(tags.NEXT_EXPECTED_MSG_SEQ_NUM) - 1,
            message.require_int(tags.NEXT_EXPECTED_MSG_SEQ_NUM) - 1,
        )
    unsent = session.next_out > session.logon_number + 1
    _recover_gaps(
        session, message, session.next_out, session.settings.send_next_expected is True, now_ns
    )
    if unsent and tags.NEXT_EXPECTED_MSG_SEQ_NUM not in message.fields:
        # Messages were numbered while the Logon was unanswered. Send a Heartbeat, so that the
        # counterparty sees the gap and asks for them.
        session.send_admin(HEARTBEAT, "", now_ns)
    if session.connection is not None:
        _complete_logon(session, now_ns)


def reset_in_session(session: Session, message: Message, now_ns: int) -> None:
    """Handle a Logon with ResetSeqNumFlag on a live connection, as 24-hour sessions send."""
    error = logon_error(session, message, now_ns)
    if error:
        session.force_logout(error, now_ns)
    elif session.state == ACTIVE:
        _answer(session, message, True, now_ns)


def logout_reason(message: Message) -> str:
    text = message.fields.get(tags.TEXT)
    return f"the counterparty logged out: {text}" if text else "the counterparty logged out"


def _body(session: Session, reset: bool, send_next_expected: bool) -> str:
    body = f"98=0\x01108={session.heartbeat_ns // NS_PER_SECOND}\x01"  # EncryptMethod, HeartBtInt
    if reset:
        body += "141=Y\x01"  # ResetSeqNumFlag
    if send_next_expected:
        body += f"789={session.next_in}\x01"  # NextExpectedMsgSeqNum
    if session.begin_string == "FIXT.1.1":
        body += f"1137={APPL_VER_IDS[session.version]}\x01"  # DefaultApplVerID
    return body


def _recover_gaps(
    session: Session, message: Message, next_out: int, sent_next_expected: bool, now_ns: int
) -> None:
    """Start gap recovery in both directions. NextExpectedMsgSeqNum acts as a ResendRequest."""
    session.delivery.note_logon(next_out, now_ns)
    received_next_expected = tags.NEXT_EXPECTED_MSG_SEQ_NUM in message.fields
    if received_next_expected and message.require_int(tags.NEXT_EXPECTED_MSG_SEQ_NUM) < next_out:
        sequence.resend(
            session, message.require_int(tags.NEXT_EXPECTED_MSG_SEQ_NUM), session.next_out - 1
        )
    number = message.require_int(tags.MSG_SEQ_NUM)
    if number > session.next_in:
        sequence.hold(
            session, number, None, now_ns, not (sent_next_expected and received_next_expected)
        )


def _complete_logon(session: Session, now_ns: int) -> None:
    session.state = ACTIVE
    session.logged_on = True
    session.reset_sent = False
    session.deadline_ns = NEVER
    session.close_due_ns = timers.closing_time_ns(session, now_ns)
    session.counters.logons += 1
    session.mark_dirty()
    log.info(
        "%s: logged on; next in %d, next out %d", session.name, session.next_in, session.next_out
    )
    session.application.on_logon(session, now_ns)

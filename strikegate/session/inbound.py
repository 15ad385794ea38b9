"""What a logged-on session does with each message that it receives."""

from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import BusinessReject, FieldError
from strikegate.codecs.fix.masking import contain_passwords
from strikegate.codecs.fix.message import Message, decode
from strikegate.codecs.fix.standard import (
    ADMIN_TYPES,
    HEARTBEAT,
    LOGON,
    LOGOUT,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    TEST_REQUEST,
)
from strikegate.session import checks, logon, sequence
from strikegate.session.application import NotNow
from strikegate.session.rejects import reject, reject_business
from strikegate.session.session import ACTIVE, LOGON_SENT, LOGOUT_SENT, Session

# A connection yields to the others after causing this many messages, since a short request can have
# a long answer.
TURN_ANSWERS: Final = 512

_MAX_TEST_REQ_ID_LENGTH: Final = 1024


def receive(session: Session, message: Message, now_ns: int) -> None:
    """Check one message and its sequence number, then process, hold or reject it."""
    fields = message.fields
    tally = session.counters.received_tallies.get(message.msg_type)
    number = session.next_in
    sending_time = fields.get(tags.SENDING_TIME)
    # The fast path: nearly every message is the next application message, with a plain header.
    if (
        session.state == ACTIVE
        and tally is not None
        and tally.is_application
        and message.number == number
        and fields.get(tags.SENDER_COMP_ID) == session.target_comp_id
        and fields.get(tags.TARGET_COMP_ID) == session.sender_comp_id
        and not (session.expected_sub_ids and checks.wrong_sub_id(session, message))
        and fields[tags.BEGIN_STRING] == session.begin_string
        and sending_time is not None
        and (
            sending_time == session.good_sending_time
            or checks.is_timely(session, sending_time, now_ns)
        )
        and message.field_errors is None
        and tags.POSS_DUP_FLAG not in fields
        and tags.POSS_RESEND not in fields
        and tags.APPL_VER_ID not in fields
        and not session.gap.held
        and (session.validator is None or session.validator.is_sure_of(message))
    ):
        tally.count += 1
        session.next_in = number + 1
        if not session.in_batch:
            session.mark_dirty()
        _deliver(session, message, number, now_ns)
    else:
        session.counters.count_received(message.msg_type)
        session.mark_dirty()
        if session.state == LOGON_SENT:
            logon.take_answer(session, message, now_ns)
        else:
            _receive_checked(session, message, now_ns)
        release_held(session, now_ns)


def _deliver(session: Session, message: Message, number: int, now_ns: int) -> None:
    try:
        session.application.on_message(session, message, now_ns)
    except FieldError as error:
        reject(session, message, number, error, now_ns)
    except BusinessReject as refusal:
        reject_business(session, message, number, refusal, now_ns)
    except NotNow:
        session.next_in = number
        session.gap.hold(number, message)


def _is_fact(session: Session, message: Message) -> bool:
    """Whether the application must see the message, whatever is wrong with it."""
    msg_type = message.msg_type
    is_for_application = msg_type == REJECT or msg_type not in ADMIN_TYPES
    return is_for_application and session.application.wants_flawed(session)


def _deliver_flawed(session: Session, message: Message, objection: str, now_ns: int) -> None:
    """Call wherever a message is given up, and a resend cannot be counted on to bring it again."""
    if _is_fact(session, message):
        session.application.on_flawed(session, message, objection, now_ns)


def _receive_checked(session: Session, message: Message, now_ns: int) -> None:
    number = message.number
    if number < 0:
        objection = "MsgSeqNum(34) is missing or is not a number"
        _deliver_flawed(session, message, objection, now_ns)
        session.force_logout(objection, now_ns)
    elif number > session.next_in and _is_fact(session, message):
        # Judge its header when its turn comes: a Logout now would drop it along with the gap.
        sequence.hold(session, number, message, now_ns)
    elif _admit_header(session, message, number, now_ns):
        try:
            _dispatch(session, message, number, now_ns)
        except FieldError as error:
            reject(session, message, number, error, now_ns)


def _admit_header(session: Session, message: Message, number: int, now_ns: int) -> bool:
    """Check BeginString, the CompIDs and the times. If one is wrong, log out and return False."""
    flaw: FieldError | None = None
    if message.fields[tags.BEGIN_STRING] != session.begin_string:
        objection = "Incorrect BeginString"
    else:
        try:
            checks.check_comp_ids_and_time(session, message, now_ns)
            return True
        except FieldError as error:
            flaw, objection = error, error.text
    is_repeat = number < session.next_in and message.poss_dup
    sequence.consume(session, number)
    if not is_repeat:
        _deliver_flawed(session, message, objection, now_ns)
    if flaw is not None:
        reject(session, message, number, flaw, now_ns)
    session.logout(objection, now_ns)
    return False


def _dispatch(session: Session, message: Message, number: int, now_ns: int) -> None:
    """Act on a message, hold it or pass it over, as its number and type decide."""
    msg_type = message.msg_type
    if msg_type == SEQUENCE_RESET and message.fields.get(tags.GAP_FILL_FLAG) != "Y":
        checks.check_form(session, message)
        message.flag(tags.GAP_FILL_FLAG)
        _jump(session, message, session.next_in, now_ns)
    elif (
        msg_type == LOGON
        and message.fields.get(tags.RESET_SEQ_NUM_FLAG) == "Y"
        and not message.poss_dup
    ):
        logon.reset_in_session(session, message, now_ns)
    elif number == session.next_in:
        _process(session, message, number, now_ns)
    elif number < session.next_in and message.poss_dup:
        checks.check_poss_dup(message)
    elif msg_type == LOGOUT:
        _take_logout(session, message, now_ns)
    elif msg_type == RESEND_REQUEST:
        # Serve it even out of sequence, or two sides that each have a gap would deadlock.
        try:
            checks.check_form(session, message)
            sequence.serve_resend_request(session, message)
        finally:
            if number > session.next_in:
                sequence.hold(session, number, None, now_ns)
    elif number > session.next_in:
        sequence.hold(session, number, message, now_ns)
    else:
        _deliver_flawed(session, message, "MsgSeqNum too low", now_ns)
        sequence.logout_too_low(session, number, now_ns)


def _jump(session: Session, message: Message, lowest: int, now_ns: int) -> None:
    skipped = sequence.jump(session, message, lowest)
    if session.application.wants_flawed(session):
        for raw in skipped:
            _deliver_flawed(session, _decode(session, raw), "a SequenceReset skips it", now_ns)


def _process(session: Session, message: Message, number: int, now_ns: int) -> None:
    """Act on the message that is next in sequence."""
    msg_type = message.msg_type
    if not session.enabled and msg_type not in ADMIN_TYPES:
        return
    sequence.consume(session, number)
    try:
        checks.check_form(session, message)
    except FieldError as error:
        _deliver_flawed(session, message, str(error), now_ns)
        raise
    if msg_type not in ADMIN_TYPES:
        _deliver(session, message, number, now_ns)
    elif msg_type == HEARTBEAT:
        session.delivery.take_heartbeat(message.fields.get(tags.TEST_REQ_ID, ""))
    elif msg_type == TEST_REQUEST:
        test_id = message.require(tags.TEST_REQ_ID)
        if len(test_id) > _MAX_TEST_REQ_ID_LENGTH:
            raise FieldError(tags.TEST_REQ_ID, errors.VALUE_INCORRECT, "TestReqID is too long")
        session.send_admin(HEARTBEAT, f"112={test_id}\x01" if test_id else "", now_ns)  # TestReqID
    elif msg_type == RESEND_REQUEST:
        sequence.serve_resend_request(session, message)
    elif msg_type == REJECT:
        message.require_int(tags.REF_SEQ_NUM)
        session.counters.rejects_received += 1
        session.application.on_reject(session, message, now_ns)
    elif msg_type == SEQUENCE_RESET:
        _jump(session, message, number + 1, now_ns)
    elif msg_type == LOGOUT:
        _take_logout(session, message, now_ns)
    elif msg_type == LOGON and not message.poss_dup:
        session.force_logout("Logon received while logged on", now_ns)


def _take_logout(session: Session, message: Message, now_ns: int) -> None:
    if session.state == LOGOUT_SENT:
        reason = session.disconnect_reason
    else:
        reason = logon.logout_reason(message)
        session.send_logout("", now_ns)
    session.delivery.take_logout(message.fields.get(tags.TEXT, ""))
    session.disconnect(reason, now_ns, session.settings.reset_on_logout)


def release_held(session: Session, now_ns: int) -> None:
    """Process held messages whose gap has closed, until they cause `TURN_ANSWERS` messages."""
    last_out = session.next_out + TURN_ANSWERS
    while session.next_in in session.gap.held and session.next_out <= last_out:
        if session.is_held:
            return
        number = session.next_in
        raw = session.gap.take(number)
        if raw is None:
            session.next_in += 1
            continue
        message = _decode(session, raw)
        if _is_fact(session, message) and not _admit_header(session, message, number, now_ns):
            continue
        try:
            _process(session, message, number, now_ns)
        except FieldError as error:
            reject(session, message, number, error, now_ns)


def _decode(session: Session, raw: bytes) -> Message:
    validator = session.validator
    message = decode(raw, False, None if validator is None else validator.length_tag_of)
    contain_passwords(message)
    return message

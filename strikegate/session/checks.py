"""The checks on a received message's form. Each raises `FieldError`."""

from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.standard import ADMIN_TYPES, APPL_VER_IDS, MSG_TYPES, SEQUENCE_RESET
from strikegate.codecs.fix.values import parse_timestamp
from strikegate.session.session import Session

_ADMIN_TAGS: Final = frozenset(
    {
        tags.BEGIN_SEQ_NO,
        tags.END_SEQ_NO,
        tags.NEW_SEQ_NO,
        tags.REF_SEQ_NUM,
        tags.ENCRYPT_METHOD,
        tags.HEART_BT_INT,
        tags.TEST_REQ_ID,
        tags.GAP_FILL_FLAG,
        tags.RESET_SEQ_NUM_FLAG,
        tags.USERNAME,
        tags.PASSWORD,
        tags.NEXT_EXPECTED_MSG_SEQ_NUM,
        tags.DEFAULT_APPL_VER_ID,
    }
)


def is_timely(session: Session, text: str, now_ns: int) -> bool:
    """Whether `text` is a SendingTime that is well formed and near the clock."""
    try:
        distance_ns = abs(parse_timestamp(text) - now_ns)
    except ValueError:
        return False
    allowed_seconds = session.settings.max_latency_seconds
    if allowed_seconds and distance_ns > int(allowed_seconds * 1e9):
        return False
    session.good_sending_time = text
    return True


def wrong_sub_id(session: Session, message: Message) -> int:
    """The tag of a SubID or LocationID that is not the session's, or 0. One may be left out."""
    for tag, expected in session.expected_sub_ids.items():
        if (message.fields.get(tag) or expected) != expected:
            return tag
    return 0


def check_comp_ids_and_time(session: Session, message: Message, now_ns: int) -> None:
    """Check the CompIDs and SendingTime; an error here ends the session.

    A field that is absent or malformed is left for `check_form` to report.
    """
    fields = message.fields
    wrong_tag = wrong_sub_id(session, message)
    if wrong_tag:
        raise FieldError(wrong_tag, errors.COMP_ID_PROBLEM)
    if session.settings.check_comp_id:
        for tag, expected in (
            (tags.SENDER_COMP_ID, session.target_comp_id),
            (tags.TARGET_COMP_ID, session.sender_comp_id),
        ):
            if (fields.get(tag) or expected) != expected:
                raise FieldError(tag, errors.COMP_ID_PROBLEM)
    sent_ns = _time_ns(message, tags.SENDING_TIME)
    if sent_ns is None:
        return
    if not is_timely(session, fields[tags.SENDING_TIME], now_ns):
        raise FieldError(tags.SENDING_TIME, errors.SENDING_TIME_PROBLEM)
    first_sent_ns = _time_ns(message, tags.ORIG_SENDING_TIME) if message.poss_dup else None
    if first_sent_ns is not None and first_sent_ns > sent_ns:
        raise FieldError(tags.ORIG_SENDING_TIME, errors.SENDING_TIME_PROBLEM)


def check_form(session: Session, message: Message) -> None:
    """Check the message's syntax and header, and its dictionary if the session has one."""
    switches = session.settings.validation
    for field_error in message.field_errors or ():
        if field_error.reason == errors.TAG_OUT_OF_ORDER and not switches.fields_out_of_order:
            continue
        if field_error.reason == errors.TAG_WITHOUT_VALUE and not switches.fields_have_values:
            continue
        # A copy, since its traceback may hold the message, whose cycles are never collected.
        raise FieldError(field_error.tag, field_error.reason, field_error.text)
    msg_type = message.msg_type
    if session.validator is not None:
        session.validator.check(message)
    elif msg_type not in MSG_TYPES and not (msg_type.startswith("U") and msg_type.isalnum()):
        raise FieldError(tags.MSG_TYPE, errors.INVALID_MSG_TYPE)
    message.require(tags.SENDER_COMP_ID)
    message.require(tags.TARGET_COMP_ID)
    _require_time(message, tags.SENDING_TIME)
    message.flag(tags.POSS_RESEND)
    check_poss_dup(message)
    if msg_type in ADMIN_TYPES:
        message.forbid_repeats(_ADMIN_TAGS)
    elif session.begin_string == "FIXT.1.1":
        version_id = APPL_VER_IDS[session.version]
        if message.fields.get(tags.APPL_VER_ID, version_id) != version_id:
            raise FieldError(tags.APPL_VER_ID, errors.UNSUPPORTED_VERSION)


def check_poss_dup(message: Message) -> None:
    # Gap fills need no OrigSendingTime: they repeat no one message, and many engines omit it.
    if message.flag(tags.POSS_DUP_FLAG) and message.msg_type != SEQUENCE_RESET:
        _require_time(message, tags.ORIG_SENDING_TIME)


def _require_time(message: Message, tag: int) -> None:
    message.require(tag)
    if _time_ns(message, tag) is None:
        raise FieldError(tag, errors.INCORRECT_FORMAT)


def _time_ns(message: Message, tag: int) -> int | None:
    try:
        return parse_timestamp(message.fields.get(tag, ""))
    except ValueError:
        return None

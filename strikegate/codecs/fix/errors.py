"""What can be wrong with a FIX message, sorted by the answer that it gets."""

from typing import Final

# SessionRejectReason(373)
INVALID_TAG: Final = 0
REQUIRED_TAG_MISSING: Final = 1
TAG_NOT_IN_MESSAGE: Final = 2
UNDEFINED_TAG: Final = 3
TAG_WITHOUT_VALUE: Final = 4
VALUE_INCORRECT: Final = 5
INCORRECT_FORMAT: Final = 6
COMP_ID_PROBLEM: Final = 9
SENDING_TIME_PROBLEM: Final = 10
INVALID_MSG_TYPE: Final = 11
TAG_REPEATED: Final = 13
TAG_OUT_OF_ORDER: Final = 14
GROUP_OUT_OF_ORDER: Final = 15
GROUP_COUNT_INCORRECT: Final = 16
UNSUPPORTED_VERSION: Final = 18

# BusinessRejectReason(380)
OTHER: Final = 0
UNKNOWN_ID: Final = 1
UNKNOWN_SECURITY: Final = 2
UNSUPPORTED_MESSAGE_TYPE: Final = 3
NOT_AUTHORIZED: Final = 6

_TEXTS: Final = {
    INVALID_TAG: "Invalid tag number",
    REQUIRED_TAG_MISSING: "Required tag missing",
    TAG_NOT_IN_MESSAGE: "Tag not defined for this message type",
    UNDEFINED_TAG: "Undefined tag",
    TAG_WITHOUT_VALUE: "Tag specified without a value",
    VALUE_INCORRECT: "Value is incorrect (out of range) for this tag",
    INCORRECT_FORMAT: "Incorrect data format for value",
    COMP_ID_PROBLEM: "CompID problem",
    SENDING_TIME_PROBLEM: "SendingTime accuracy problem",
    INVALID_MSG_TYPE: "Invalid MsgType",
    TAG_REPEATED: "Tag appears more than once",
    TAG_OUT_OF_ORDER: "Tag specified out of required order",
    GROUP_OUT_OF_ORDER: "Repeating group fields out of order",
    GROUP_COUNT_INCORRECT: "Incorrect NumInGroup count for repeating group",
    UNSUPPORTED_VERSION: "Invalid or unsupported application version",
}


class GarbledError(ValueError):
    """The bytes are not a FIX message. A session ignores them. The text never quotes them."""


class FieldError(Exception):
    """Answered with a session Reject (35=3). `text` defaults to the reason's standard name."""

    def __init__(self, tag: int, reason: int, text: str = "") -> None:
        self.tag = tag
        self.reason = reason
        self.text = text or _TEXTS.get(reason, "Other")
        super().__init__(f"tag {tag}: {self.text}")


class BusinessReject(Exception):
    """Answered with a BusinessMessageReject (35=j)."""

    def __init__(self, reason: int, text: str, ref_id: str | None = None) -> None:
        super().__init__(text)
        self.reason = reason
        self.text = text
        self.ref_id = ref_id

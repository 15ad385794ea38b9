"""Plain counts for metrics to read. They start from zero with the process."""

from strikegate.codecs.fix.standard import ADMIN_TYPES, MSG_TYPES


class MessageCount:
    """A count that compiled code adds to in place, where it would box a dict's anew."""

    def __init__(self, label: str) -> None:
        self.count = 0
        self.is_application = label in MSG_TYPES and label not in ADMIN_TYPES


class SessionCounters:
    def __init__(self) -> None:
        # By MsgType; types that the standard does not define count as "other".
        self.received_tallies: dict[str, MessageCount] = {}
        self.sent: dict[str, int] = {}
        self.logons = 0
        self.gaps = 0
        self.resend_requests = 0
        self.messages_resent = 0
        self.resend_failures = 0
        self.rejects_sent = 0
        self.rejects_received = 0
        self.garbled = 0
        self.slow_disconnects = 0

    @property
    def received(self) -> dict[str, int]:
        return {label: tally.count for label, tally in self.received_tallies.items()}

    def count_received(self, msg_type: str) -> None:
        label = _label(msg_type)
        if label not in self.received_tallies:
            self.received_tallies[label] = MessageCount(label)
        self.received_tallies[label].count += 1


def count(counts: dict[str, int], msg_type: str, messages: int = 1) -> None:
    label = _label(msg_type)
    counts[label] = counts.get(label, 0) + messages


def _label(msg_type: str) -> str:
    return msg_type if msg_type in MSG_TYPES else "other"

"""The answer to a quote: a QuoteStatusReport, or in FIX 4.2 a QuoteAcknowledgement."""

from typing import Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.message import Fields
from strikegate.gateway import codes
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.fields import echo
from strikegate.gateway.orders.execution_reports import text
from strikegate.model.reasons import Refusal

# QuoteStatus(297)
ACCEPTED: Final = 0
CANCELLED_FOR_SYMBOL: Final = 1
REJECTED: Final = 5
REMOVED: Final = 6
EXPIRED: Final = 7


def send_quote_status(
    recipient: ClientSession,
    about: Fields,
    status: int,
    refusal: Refusal | None,
    words: str,
    reply_header: str,
) -> None:
    """`about` has the fields that say which quote: 117, and any of 1, 54, 55 and 131."""
    reason = ""
    if refusal is not None:
        words = str(refusal)
        code = codes.quote_reject_reason(refusal.reason, recipient.version)
        # The standard gives a QuoteStatusReport no reason before 5.0 SP1.
        if code is not None and (recipient.is_42 or recipient.version >= "5.0SP1"):
            reason = f"300={code}\x01"
    if recipient.is_42:
        if status > REJECTED:
            side = "bid" if about.get(tags.SIDE) == "1" else "offer"
            words = f"{words or 'EXPIRED: its time is up'} (the {side} in {about.get(tags.SYMBOL)})"
            status = CANCELLED_FOR_SYMBOL
        recipient.send(
            "b",
            f"{echo(about, tags.QUOTE_ID, tags.QUOTE_REQ_ID)}297={status}\x01{reason}{text(words)}",
            reply_header,
        )
        return
    later = echo(about, tags.SIDE) + text(words) if recipient.from_44 else ""
    recipient.send(
        "AI",
        f"{echo(about, tags.ACCOUNT, tags.QUOTE_ID, tags.QUOTE_REQ_ID)}"
        f"55={about.get(tags.SYMBOL) or '[N/A]'}\x01"
        f"60={recipient.clock.transact_time()}\x01297={status}\x01{reason}{later}",
        reply_header,
    )

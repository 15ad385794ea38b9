"""What the requests for market data, lists and statuses have in common."""

from typing import Final

from strikegate.codecs.fix import errors
from strikegate.codecs.fix.errors import BusinessReject, FieldError
from strikegate.codecs.fix.message import Message
from strikegate.gateway.counterparty import Counterparty
from strikegate.gateway.fields import read_name
from strikegate.gateway.markets.publisher import MAX_WATCHES, Publisher, Request, Watch
from strikegate.gateway.requests import read_route

NO_ROOM: Final = f"RATE_LIMIT: a session may watch {MAX_WATCHES} series; unsubscribe from some"
DUPLICATE: Final = "DUPLICATE_REQUEST: a subscription has this id already"
NOT_SUBSCRIBED: Final = "UNKNOWN_REQUEST: no subscription has this id"


def read_request(client: Counterparty, message: Message, id_tag: int) -> Request:
    message.forbid_repeats({id_tag, 263})
    request_id = read_name(id_tag, message.get(id_tag))
    return Request(
        client, message.msg_type, request_id, message.get(263) == "1", read_route(message)
    )


def unsubscribes(publisher: Publisher, request: Request, message: Message) -> bool:
    """Ends a subscription, if that is what the message asks."""
    kind = message.fields.get(263, "0")
    if kind not in ("0", "1", "2"):
        raise FieldError(263, errors.VALUE_INCORRECT)
    if kind == "2" and not publisher.unsubscribe(request):
        raise BusinessReject(errors.UNKNOWN_ID, NOT_SUBSCRIBED, request.id)
    return kind == "2"


def start(publisher: Publisher, request: Request, watches: list[Watch]) -> None:
    if publisher.is_subscribed(request):
        raise BusinessReject(errors.OTHER, DUPLICATE, request.id)
    if sum(watch.weight for watch in watches) > publisher.room(request.client):
        raise BusinessReject(errors.OTHER, NO_ROOM, request.id)
    publisher.add(request, watches)

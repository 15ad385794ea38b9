"""What the requests for market data, lists and statuses have in common."""

from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import BusinessReject, FieldError
from strikegate.codecs.fix.message import Message
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.fields import read_name
from strikegate.gateway.market_data.publisher import (
    MAX_SUBSCRIPTIONS,
    DataRequest,
    Publisher,
    Subscription,
)
from strikegate.gateway.requests import read_kept_reply_header

# SubscriptionRequestType(263)
SNAPSHOT: Final = "0"
SUBSCRIBE: Final = "1"
UNSUBSCRIBE: Final = "2"

NO_ROOM: Final = (
    f"RATE_LIMIT: a session may watch {MAX_SUBSCRIPTIONS} series; unsubscribe from some"
)
DUPLICATE: Final = "DUPLICATE_REQUEST: a subscription has this id already"
NOT_SUBSCRIBED: Final = "UNKNOWN_REQUEST: no subscription has this id"


def read_request(client: ClientSession, message: Message, id_tag: int) -> DataRequest:
    message.forbid_repeats({id_tag, tags.SUBSCRIPTION_REQUEST_TYPE})
    request_id = read_name(id_tag, message.get(id_tag))
    return DataRequest(
        client,
        message.msg_type,
        request_id,
        message.get(tags.SUBSCRIPTION_REQUEST_TYPE) == SUBSCRIBE,
        read_kept_reply_header(message),
    )


def unsubscribes(publisher: Publisher, request: DataRequest, message: Message) -> bool:
    """End a subscription if the message asks for that, and return whether it did."""
    kind = message.fields.get(tags.SUBSCRIPTION_REQUEST_TYPE, SNAPSHOT)
    if kind not in (SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE):
        raise FieldError(tags.SUBSCRIPTION_REQUEST_TYPE, errors.VALUE_INCORRECT)
    if kind == UNSUBSCRIBE and not publisher.unsubscribe(request):
        raise BusinessReject(errors.UNKNOWN_ID, NOT_SUBSCRIBED, request.id)
    return kind == UNSUBSCRIBE


def start(publisher: Publisher, request: DataRequest, subscriptions: list[Subscription]) -> None:
    """Pass subscriptions to the publisher. Raises BusinessReject for a used id or no room."""
    if publisher.is_subscribed(request):
        raise BusinessReject(errors.OTHER, DUPLICATE, request.id)
    weight = sum(subscription.weight for subscription in subscriptions)
    if weight > publisher.room(request.client):
        raise BusinessReject(errors.OTHER, NO_ROOM, request.id)
    publisher.add(request, subscriptions, weight)

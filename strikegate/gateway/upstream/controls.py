"""What an operator can do about the outside venues. A wrong call only raises InputError."""

from strikegate.errors import InputError
from strikegate.gateway.application import Gateway
from strikegate.gateway.upstream.assembly import forwarder_of
from strikegate.gateway.upstream.outcomes import Outcomes
from strikegate.market.events import CANCELLED
from strikegate.market.reasons import Reason, Refusal
from strikegate.market.upstream_events import VenueAlertsCleared


def clear_alerts(gateway: Gateway) -> int:
    """Returns how many there were."""
    count = gateway.venue.tickets.alert_count
    if count:
        gateway.venue.recorder.record(VenueAlertsCleared())
    return count


def release_order(gateway: Gateway, order_id: int) -> None:
    """The venue has said by other means that the order is over. A later fill is still booked."""
    forwarder, ticket = forwarder_of(gateway), gateway.venue.tickets.open.get(order_id)
    if forwarder is None or ticket is None:
        raise InputError(f"order {order_id} is not open at an outside venue")
    if not ticket.pending() and order_id not in forwarder.routes[ticket.route].in_doubt:
        raise InputError(f"order {order_id} is not in doubt; cancel it instead")
    outcomes = Outcomes(forwarder)
    if ticket.order.ended:
        outcomes.refuse_amendment(ticket, Refusal(Reason.TOO_LATE, "the order is already filled"))
    else:
        outcomes.end(ticket, CANCELLED, "RELEASED: an operator has confirmed that it is over")
    outcomes.tidy(ticket)

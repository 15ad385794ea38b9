"""Acts on a venue's QuoteStatusReports, or in FIX 4.2 its QuoteAcknowledgements."""

from collections.abc import Iterator

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.message import Message
from strikegate.gateway.upstream.forwarder import first_id
from strikegate.gateway.upstream.order_answers import OrderAnswers
from strikegate.gateway.upstream.reports import text_of
from strikegate.gateway.upstream.route import Route
from strikegate.gateway.upstream.transitions import Transitions
from strikegate.model.events import CANCELLED, EXPIRED
from strikegate.routing.events import RoutedOrderKept
from strikegate.routing.routed_orders import RoutedOrder, side_key
from strikegate.state.long_work import SlicedJob

# QuoteStatus(297)
_ACCEPTED = (0, 16)  # accepted, active
_REJECTED = 5
_EXPIRED = 7
_GONE = (1, 2, 3, 4, 6, 7, 9, 14, 15, 17)  # cancelled, removed, expired or not found
_UNKNOWN_QUOTE = "5"  # QuoteRejectReason(300)
_CANCELLED_WITH_EARLIER_QUOTE = "VENUE_CANCELLED: it went with the quote before it"


class QuoteAnswers:
    def __init__(self, transitions: Transitions, route: Route, orders: OrderAnswers) -> None:
        self._transitions = transitions
        self._routed_orders = transitions.routed_orders
        self._route = route
        self._orders = orders

    def answer(self, message: Message) -> None:
        """Apply the venue's answer to a quote or a QuoteCancel, or its removal of a quote."""
        status, venue_id = (
            message.require_int(tags.QUOTE_STATUS),
            message.fields.get(tags.QUOTE_ID, ""),
        )
        routed_orders = self._routed_orders
        keys = [side_key(first_id(venue_id), is_buy) for is_buy in (True, False)]
        sides = [routed for key in keys if (routed := routed_orders.by_key.get(key))]
        sides = [routed for routed in sides if routed.route == self._route.name]
        closed = (
            None
            if sides
            else next(filter(None, map(routed_orders.archive.routed_order, keys)), None)
        )
        if not sides and closed is None:
            self._unknown(status, message)
        elif venue_id != first_id(venue_id):
            # This answers a QuoteCancel. The quote whose id it carries may have ended, so look
            # at all the account's sides in the series.
            self._cancel_answered(venue_id, status, message, self._sides_in_series(sides, closed))
        elif sides and status in _ACCEPTED:
            self._transitions.acknowledge(sides[0])
        elif sides and status == _REJECTED and not sides[0].acknowledged:
            self._orders.refused(sides[0], venue_id, message)
        elif status in _GONE or status == _REJECTED:
            self._removed(sides, status, message)

    def _sides_in_series(
        self, sides: list[RoutedOrder], closed: RoutedOrderKept | None
    ) -> list[RoutedOrder]:
        if closed is None or closed.order is None:
            return self._routed_orders.quoted(sides[0].order.position)
        accepted = closed.order.order
        return list(
            self._routed_orders.quotes.get(accepted.symbol, {}).get(accepted.account, {}).values()
        )

    def _cancel_answered(
        self, venue_id: str, status: int, message: Message, sides: list[RoutedOrder]
    ) -> None:
        refused = (
            status == _REJECTED and message.fields.get(tags.QUOTE_REJECT_REASON) != _UNKNOWN_QUOTE
        )
        for routed in sides:
            if routed.cancelling is None or routed.cancelling.venue_id != venue_id:
                continue
            if refused:
                self._orders.refused(routed, venue_id, message)
            elif status in (*_GONE, *_ACCEPTED, _REJECTED):
                self._transitions.end(routed, CANCELLED, _CANCELLED_WITH_EARLIER_QUOTE)
            self._transitions.close_if_done(routed)

    def _removed(self, sides: list[RoutedOrder], status: int, message: Message) -> None:
        cause, side = f"VENUE_CANCELLED: {text_of(message)}", message.fields.get(tags.SIDE)
        # FIX 4.2 cannot say which side has gone, so cancel both and assume nothing meanwhile.
        if sides and self._route.is_42 and not sides[0].cancel_wanted():
            self._transitions.forwarder.cancel_unsolicited(sides[0], cause)
            return
        for routed in sides:
            if side not in ("1", "2") or routed.order.is_buy == (side == "1"):
                expired = status == _EXPIRED
                self._transitions.end(routed, *((EXPIRED, "") if expired else (CANCELLED, cause)))
                self._transitions.close_if_done(routed)

    def _unknown(self, status: int, message: Message) -> None:
        detail = "a report came for a quote that the gateway does not know"
        self._transitions.alert(self._route.name, "unknown_order", detail, message)
        if status in _GONE:
            # Any of our quotes may be the one that has gone, so cancel them all to be sure.
            cause = f"VENUE_CANCELLED: {text_of(message)}"
            steps = route_quote_cancels(self._transitions, self._route, cause)
            self._transitions.state.long_work.start(SlicedJob("cancelling quotes", "", steps))


def route_quote_cancels(transitions: Transitions, route: Route, cause: str) -> Iterator[int]:
    """Long work: cancel every quote that is open on the route."""
    quotes = transitions.routed_orders.quotes
    for symbol in list(quotes):
        for account in list(quotes.get(symbol, ())):
            sides = quotes.get(symbol, {}).get(account)
            if sides and (routed := next(reversed(sides.values()))).route == route.name:
                transitions.forwarder.cancel_unsolicited(routed, cause)
            yield 4

"""Compares a venue's report with the order that it names. A field that is absent agrees."""

from contextlib import suppress

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.gateway.instruments import read_symbol
from strikegate.gateway.series_checks import CHECKS, NamedInstrument
from strikegate.gateway.upstream import reports
from strikegate.gateway.upstream.reports import VenueReport
from strikegate.gateway.upstream.route import Route
from strikegate.model.events import FILLED
from strikegate.model.numbers import ONE, show
from strikegate.routing.routed_orders import RoutedOrder
from strikegate.state.combinations import CombinationOrder
from strikegate.state.state import State

_NO_SYMBOL = "[N/A]"
# What these must say for LastQty and LastPx to be contracts of the series, and a price for each.
_MEANS_THE_SERIES = {
    tags.SECURITY_TYPE: ("SecurityType", ("OPT", "OOF", "OOP")),
    tags.PRICE_TYPE: ("PriceType", ("2",)),  # per unit
    tags.MULTI_LEG_REPORTING_TYPE: ("MultiLegReportingType", ("1", "2")),  # no whole strategy
}
_SERIES_CHECKS = {
    tags.CURRENCY: ("Currency", "currency"),
    tags.CONTRACT_MULTIPLIER: ("ContractMultiplier", "contract_size"),
}
_CUSTOMER_ACCOUNT = "24"  # PartyRole(452)
_CLEARERS_ACCOUNTS = ("38", "83")  # position and clearing account
# A stopped order's LastQty is what is guaranteed, and a status repeats that of an earlier fill.
_OWN_LAST_QTY = (reports.TRADE, *reports.UNDOING, reports.STOPPED, reports.STATUS)


def contradiction(wrong: str) -> str:
    return f"a report contradicts its order: {wrong}"


def wrong_identity(state: State, route: Route, routed: RoutedOrder, report: VenueReport) -> str:
    """How the report's side, series or account differs from the order's; blank if none does."""
    order, fields, unchecked = routed.order, report.fields, route.settings.unchecked_tags
    if report.kind != reports.TRADE and reports.REJECTED in (report.kind, report.status):
        return ""  # a venue that does not know the order makes these fields up
    # Only Side tells which half of a quote has traded.
    needs_side = tags.SIDE in fields or (order.is_quote and report.kind == reports.TRADE)
    if needs_side and report.is_buy is not order.is_buy:
        return f"Side is {fields.get(tags.SIDE, 'missing')[:8]}, the wrong side"
    if tags.SYMBOL not in unchecked and not names_its_series(state, route, routed, report):
        named = series_named(state, route, report) or fields.get(tags.SYMBOL, "")[:64]
        return f"the series is {named}, not {order.position.series.symbol}"
    account = routed.sent.venue_account
    if tags.ACCOUNT not in unchecked and account and fields.get(tags.ACCOUNT, account) != account:
        return f"Account is {fields[tags.ACCOUNT][:64]}, not {account}"
    if report.last_quantity or (report.cum or 0) > routed.cum:
        return _wrong_contract(state, route, routed, report) or _wrong_party(
            state, route, routed, report
        )
    return ""


def _wrong_contract(state: State, route: Route, routed: RoutedOrder, report: VenueReport) -> str:
    """A venue's own id for the series passes, since only a symbol of ours can be compared."""
    series, fields = routed.order.position.series, report.fields
    unchecked = route.settings.unchecked_tags
    for tag in () if tags.SECURITY_ID in unchecked else (tags.SECURITY_ID, tags.SECURITY_ALT_ID):
        named = route.own_symbol(fields.get(tag, ""))
        if named != series.symbol and named in state.series:
            return f"the security's id is that of {named}, not {series.symbol}"
    for tag, (name, values) in _MEANS_THE_SERIES.items():
        if tag in fields and tag not in unchecked and fields[tag] not in values:
            return f"{name} is {fields[tag][:16]}, not {values[0]}"
    for tag, (name, check) in _SERIES_CHECKS.items():
        if tag in fields and tag not in unchecked:
            instrument = NamedInstrument(state, series.option_class, series, fields)
            with suppress(FieldError):  # a term that cannot be read says nothing
                if not CHECKS[check](instrument, tag, fields[tag]):
                    return f"{name} is {fields[tag][:16]}, which is not that of {series.symbol}"
    return ""


def _wrong_party(state: State, route: Route, routed: RoutedOrder, report: VenueReport) -> str:
    """A clearer has names of its own for accounts, so its account is wrong only if it is ours."""
    if tags.PARTY_ID not in report.fields or tags.PARTY_ID in route.settings.unchecked_tags:
        return ""
    name, party = routed.order.position.account.name, ""
    own = "", name, routed.sent.venue_account or route.account(name)
    for tag, value in report.message.pairs():
        if tag == tags.PARTY_ID:
            party = value
        elif tag == tags.PARTY_ROLE and party not in own:
            is_ours = party in state.accounts or party in route.settings.accounts.values()
            if value == _CUSTOMER_ACCOUNT or (is_ours and value in _CLEARERS_ACCOUNTS):
                return f"the account in Parties is {party[:64]}, not {own[-1]}"
    return ""


def hides_a_fill(route: Route, routed: RoutedOrder | None, report: VenueReport) -> bool:
    """Whether a report that is no fill has a LastQty which its CumQty will not get booked.

    Many venues repeat the last fill's LastQty on later reports, and then CumQty includes it.
    """
    if report.kind in _OWN_LAST_QTY or tags.LAST_QTY in route.settings.unchecked_tags:
        return False
    if routed is not None and routed.order.is_quote and (report.cum or 0) > routed.cum:
        return reports.has_last_qty(report.message)
    return report.has_uncounted_last_qty


def wrong_price(route: Route, routed: RoutedOrder, report: VenueReport) -> str:
    """Why a fill's or a correction's LastPx cannot be believed; blank if it can."""
    order, unchecked = routed.order, route.settings.unchecked_tags
    quantity, price, average = report.last_quantity, report.last_price, report.average
    if quantity and not price and order.price and tags.LAST_PX not in unchecked:
        return "LastPx is 0"
    # Some venues give the fill's own price as AvgPx.
    if not quantity or average is None or average == price or tags.AVG_PX in unchecked:
        return ""
    cum = report.cum or routed.cum + quantity
    earlier_are_known = (
        report.kind == reports.TRADE
        and not (order.is_quote or routed.inferred_cum or routed.resized)
        and order.cum_qty == routed.cum == cum - quantity
    )
    if cum != quantity and not earlier_are_known:
        return ""
    expected = (price * quantity + (order.cum_value if cum != quantity else 0)) // cum
    decimals = max(2, len(report.fields[tags.AVG_PX].partition(".")[2]))
    rounding = max(order.position.series.option_class.lowest_price, ONE // 10**decimals)
    if abs(average - expected) <= rounding:
        return ""
    return f"LastPx is {show(price)}, so AvgPx would be {show(expected)}, not {show(average)}"


def unbooked(route: Route, routed: RoutedOrder, report: VenueReport) -> str:
    """How a report whose own fills are booked shows that more has traded; blank if it does not."""
    order, status, cum = routed.order, report.status, report.cum
    unchecked = route.settings.unchecked_tags
    if order.is_quote or routed.replacing is not None:
        return ""
    if (
        report.kind == reports.STATUS
        and tags.LAST_QTY not in unchecked
        and report.has_uncounted_last_qty
        and not routed.cum
        and not routed.resized
    ):
        return f"LastQty is {report.fields.get(tags.LAST_QTY, '')[:16]}, but nothing is booked"
    # Venues differ over what a bust does to OrdStatus.
    if tags.ORD_STATUS in unchecked or (routed.resized and cum is not None):
        return ""
    quantity, filled = report.quantity or order.quantity, max(routed.cum, cum or 0)
    if status == reports.FILLED and filled < quantity and order.final_status != FILLED:
        return f"OrdStatus is filled, but only {filled} of {quantity} are accounted for"
    if status == reports.PARTIALLY_FILLED and not filled:
        return "OrdStatus is partly filled, but no fill is accounted for"
    gives_new_size = report.kind in (reports.RESTATED, reports.REPLACED)
    if cum is None and not gives_new_size and 0 < report.leaves < order.leaves:
        return f"LeavesQty is {report.leaves}, not {order.leaves}, and there is no CumQty"
    return ""


def wrong_terms(route: Route, routed: RoutedOrder, report: VenueReport) -> str:
    """How the report's CumQty, Price or OrderQty differs from the order's; blank if none does."""
    order, unchecked, cum = routed.order, route.settings.unchecked_tags, report.cum
    # Venues differ over what a quote's CumQty and OrderQty mean.
    if (
        tags.CUM_QTY not in unchecked
        and not order.is_quote
        and report.last_quantity
        and cum is not None
        and cum < routed.cum + report.last_quantity
        and not 0 < cum <= routed.inferred_cum
    ):
        return f"CumQty is {cum} after {report.last_quantity} more, but {routed.cum} were booked"
    if report.venue_id not in ("", routed.venue_id, routed.latest_id()) and not order.is_quote:
        return ""  # it has the terms from before an amendment
    amended = (routed.replacing and routed.replacing.amendment) or order
    if tags.PRICE not in unchecked and report.price not in (None, order.price, amended.price):
        return f"Price is {show(report.price or 0)}, not {show(order.price)}"
    if (
        tags.ORDER_QTY not in unchecked
        and not (order.is_quote or order.final_status or routed.resized)
        and report.quantity not in (None, order.quantity, amended.quantity)
    ):
        return f"OrderQty is {report.quantity}, not {order.quantity}"
    return ""


def names_its_series(state: State, route: Route, routed: RoutedOrder, report: VenueReport) -> bool:
    """Whether Symbol is as sent, or the series' own, class or underlying, and any terms agree."""
    if isinstance(routed.order, CombinationOrder):
        return False
    series, symbol = routed.order.position.series, report.fields.get(tags.SYMBOL, _NO_SYMBOL)
    own = series.symbol, series.option_class.code, series.option_class.spec.underlying, _NO_SYMBOL
    as_sent = routed.sent.instrument.startswith(f"55={symbol}\x01")
    if not as_sent and route.own_symbol(symbol) not in own:
        return False
    try:
        return read_symbol(state, {**report.fields, tags.SYMBOL: series.symbol}) == series.symbol
    except FieldError:
        return True  # a term that cannot be read says nothing


def series_named(state: State, route: Route, report: VenueReport) -> str:
    """The listed series that the report names; blank if there is none."""
    own = route.own_symbol(report.fields.get(tags.SYMBOL, ""))
    try:
        symbol = read_symbol(state, {**report.fields, tags.SYMBOL: own})
    except FieldError:
        symbol = own
    return symbol if symbol in state.series else ""

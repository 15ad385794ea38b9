"""The fixed charges of Appendices A2, A4 and A5, which go to a participant."""

from collections import Counter
from collections.abc import Iterable

from strikegate.clearing.fees import charge_amount
from strikegate.clearing.ledger import participant_account
from strikegate.market import clearing_events as events
from strikegate.market.numbers import Scaled
from strikegate.state.listings import Market
from strikegate.state.orders import Order
from strikegate.trading.assets import business_today, checked_note
from strikegate.trading.clearing_house import ClearingHouse
from strikegate.trading.controls import require


def post_charge(
    house: ClearingHouse, participant: str, charge: str, units: int = 1, note: str = ""
) -> Scaled:
    """A line of the rulebook's table of fixed charges. Returns the amount."""
    require("participant", participant, house.state.participants)
    tables = {
        name: market
        for market in house.state.markets.values()
        for name in market.rulebook.clearing.charges
    }
    require("charge", charge, tables)
    return book_charge(house, tables[charge], participant, charge, units, checked_note(note))


def charge_on_behalf(house: ClearingHouse, orders: Iterable[Order], deleted: bool = True) -> None:
    """Appendix A5, for orders that an operator has handled at their participant's request."""
    counts = Counter(
        (order.position.account.participant.name, order.position.series.option_class.market)
        for order in orders
    )
    for (participant, market), count in counts.items():
        if deleted and count > market.rulebook.clearing.bulk_deletion_orders:
            book_charge(house, market, participant, "bulk-deletion", 1, f"{count} orders")
        else:
            book_charge(house, market, participant, "on-behalf", count, "")


def book_charge(
    house: ClearingHouse, market: Market, participant: str, name: str, units: int, note: str
) -> Scaled:
    charge = market.rulebook.clearing.charges.get(name)
    if charge is None:
        return 0
    used = house.books.free_units_used.get((participant, name), 0)
    amount, account = charge_amount(charge, units, used), participant_account(participant)
    if used < charge.free_units:
        used = min(used + units, charge.free_units)
        house.desk.recorder.record(events.FreeUnitsUsed(participant, name, used))
    note = f"{name} x {units} {note}".strip()
    house.desk.recorder.record(
        events.Posted(
            business_today(house.state, market), "charge", account, charge.currency, -amount, note
        )
    )
    return amount

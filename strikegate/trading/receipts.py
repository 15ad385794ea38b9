"""The references of operators' bookings, so that one that is sent again is not made again."""

from collections import OrderedDict
from collections.abc import Iterable

from strikegate.market.events import Event
from strikegate.state.seams import Appliers, Part

KEPT_RECEIPTS = 100_000


class ReceiptIssued(Event):
    reference: str
    request: str
    """All its terms, to tell a repeat from another booking with the same reference."""
    answer: str


class Receipts(Part):
    def __init__(self) -> None:
        self.by_reference: OrderedDict[str, ReceiptIssued] = OrderedDict()

    def appliers(self) -> Appliers:
        return {ReceiptIssued: self._keep}

    def facts(self) -> Iterable[Event]:
        return self.by_reference.values()

    def _keep(self, receipt: ReceiptIssued) -> None:
        self.by_reference[receipt.reference] = receipt
        if len(self.by_reference) > KEPT_RECEIPTS:
            self.by_reference.popitem(last=False)

"""Judges requests against the tables alone: nothing is matched, and nothing is written."""

from collections.abc import Sequence

from strikegate.market.commands import AmendOrder, CancelOrder, NewOrder, NewQuote
from strikegate.market.reasons import Refusal
from strikegate.market.reference import Holding, Reference
from strikegate.state.back_end import BackEnd
from strikegate.trading.controls import load_reference
from strikegate.trading.venue import Venue
from strikegate.validators.custom import CustomRule


class OfflineDesk:
    def __init__(
        self,
        reference: Reference,
        holdings: Sequence[Holding],
        now_ns: int,
        custom_rules: dict[str, CustomRule] | None = None,
    ) -> None:
        self.venue = Venue(BackEnd, custom_rules)
        self.state = self.venue.state
        self.desk = self.venue.desk
        self.desk.advance(now_ns)
        load_reference(self.desk, reference, holdings)
        self.desk.advance(now_ns)

    def judge(
        self,
        command: NewOrder | NewQuote | AmendOrder | CancelOrder,
        *,
        keep: bool = False,
        every_reason: bool = False,
        session: str = "offline",
    ) -> list[Refusal]:
        """An empty list accepts. With `keep`, what is accepted counts as working from then on."""
        desk, origin = self.desk, self.state.origin(session)
        origin.throttled = False  # a file's rows all arrive at one moment
        refusals: list[Refusal] = []
        if isinstance(command, NewOrder | NewQuote) and (every_reason or not keep):
            refusals = desk.what_if(origin, command, every_reason)
            if not keep:
                return refusals
        match command:
            case NewOrder():
                refusal = desk.new_order(origin, command)
            case NewQuote():
                refusal = desk.quote(origin, command)
            case AmendOrder():
                refusal = desk.amend(origin, command)
            case CancelOrder():
                refusal = desk.cancel(origin, command)
        self.venue.recorder.take_events()
        return refusals or ([refusal] if refusal else [])

"""What a contract costs in fees. Positions share these, so a reload changes them all at once."""

from strikegate.model.numbers import Scaled


class LiveFees:
    """In one class, for one market maker or else for everybody."""

    def __init__(self, fee: Scaled, cabinet_fee: Scaled) -> None:
        self.fee = fee
        self.cabinet_fee = cabinet_fee
        self.risen: Scaled = 0
        """The sum of every rise so far."""
        self.reserved_to: Scaled = 0
        """What that was when a job last finished having every order reserve afresh."""

    def adopt(self, fee: Scaled, cabinet_fee: Scaled) -> bool:
        """Returns whether they have changed."""
        has_changed = (fee, cabinet_fee) != (self.fee, self.cabinet_fee)
        self.risen += max(0, fee - self.fee, cabinet_fee - self.cabinet_fee)
        self.fee, self.cabinet_fee = fee, cabinet_fee
        return has_changed

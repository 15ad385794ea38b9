"""Money in coarse units, of about a fifteenth of a currency's, for the bounds on credit and loss.

Compiled arithmetic is quick only within a machine word, which holds no more than 4.6 billion in
`Scaled`, and nothing times a rate. A bound is rounded up and a threshold down, so what a bound
passes is within the limit. Nothing is refused by one: at the edge the exact sums decide.
"""

from typing import Annotated, Final, TypeAlias

from strikegate.model.numbers import Scaled

Coarse: TypeAlias = Annotated[int, "coarse"]

_BITS: Final = 26
COARSE_UNIT: Final = 1 << _BITS


def coarse_up(amount: Scaled) -> Coarse:
    return (amount + (COARSE_UNIT - 1)) >> _BITS


def coarse_down(amount: Scaled) -> Coarse:
    return amount >> _BITS

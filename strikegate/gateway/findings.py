"""What an offline check says of one request."""

from typing import NamedTuple

from strikegate.market.reasons import Refusal


class Finding(NamedTuple):
    """The reason is blank for a request that is accepted."""

    id: str
    reason: str = ""
    detail: str = ""


def finding(name: str, refusals: list[Refusal]) -> Finding:
    if not refusals:
        return Finding(name)
    reasons = dict.fromkeys(refusal.reason.value for refusal in refusals)
    return Finding(name, ";".join(reasons), "; ".join(each.detail for each in refusals))

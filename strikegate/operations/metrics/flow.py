"""Verdicts, trades and latency."""

from collections.abc import Iterator

from prometheus_client import Metric

from strikegate.market.reasons import Reason
from strikegate.operations.metrics.families import counter, histogram
from strikegate.operations.tally import Tally


def families(tally: Tally) -> Iterator[Metric]:
    verdicts: dict[tuple[str, ...], float] = {}
    # Every reason is there from the start, or `increase` would miss its first refusal.
    reasons = {reason.value: 0 for reason in Reason}
    for request, accepted in tally.accepted_by_request().items():
        verdicts[request, "accepted"] = accepted
        verdicts[request, "rejected"] = sum(tally.refusals[request].values())
        for reason, count in tally.refusals[request].items():
            reasons[reason] += count
    yield counter("requests_total", "Requests judged.", verdicts, "request", "verdict")
    yield counter("refusals_total", "Requests refused, by reason code.", reasons, "reason")
    yield counter(
        "shadow_refusals_total",
        "Requests that a limit on trial would have refused.",
        tally.shadow_refusals,
        "reason",
    )
    yield counter("trades_total", "Trades, cabinet trades among them.", tally.trades)
    yield counter("cabinet_trades_total", "Trades at the cabinet price.", tally.cabinet_trades)
    yield counter("traded_contracts_total", "Contracts traded.", tally.contracts)
    yield counter("operator_changes_total", "Changes made by operators.", tally.changes)
    yield histogram(
        "request_duration_seconds",
        "For each message, from reading its batch to releasing the answers.",
        tally.request_latency,
    )
    yield histogram(
        "journal_append_duration_seconds",
        "For each journal record, from the append to the release of its answers.",
        tally.journal_latency,
    )

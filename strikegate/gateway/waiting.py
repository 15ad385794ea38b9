"""Holds a client's message whose verdict needs a long figure, and takes it again afterwards.

The message counts as unread meanwhile. So if the session ends or the gateway crashes, the client is
asked for it again, and is never left with a request that was taken and not answered.
"""

from collections.abc import Iterator

from strikegate.gateway.client_session import Clock
from strikegate.session.inbound import release_held
from strikegate.session.session import Session
from strikegate.state.waits import Wait, Waits


def wait_and_retry(
    waits: Waits, wait: Wait, steps: Iterator[int], session: Session, clock: Clock
) -> Iterator[int]:
    """The retry comes in the slice that ends the steps, so nothing can come between them."""
    gap = session.gap  # A disconnect or a reset makes a new one.

    def job() -> Iterator[int]:
        for work in steps:
            yield work
            if session.gap is not gap:
                wait.end()
                return
        waits.current, session.is_held = wait, False
        # Reports that were set aside go ahead of new answers. The engine takes it up after them.
        if session.gap is gap and not session.has_leftovers_to_send():
            release_held(session, clock.real_ns)
        waits.end_attempt()  # The session layer may not have passed it on.

    return job()

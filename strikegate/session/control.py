"""What an operator can do to sessions while they run. Each change is journaled."""

from typing import Final

from strikegate.errors import InputError
from strikegate.session import timers
from strikegate.session.hub import Hub
from strikegate.session.session import Session
from strikegate.session.settings import SessionSettings

_MAX_NUMBER: Final = 10**18 - 1


def find(hub: Hub, name: str) -> Session:
    session = hub.sessions.get(name)
    if session is None:
        raise InputError(f"there is no session named {name[:64]!r}")
    return session


def add(hub: Hub, settings: SessionSettings) -> Session:
    if settings.password is not None:
        raise InputError("a session that sends a password cannot be added: it would be journaled")
    session = hub.roster.enrol(settings)
    hub.roster.added[settings.name] = settings
    hub.batch.added.append(settings)
    timers.follow_schedule(session, hub.clock())
    session.touch()
    return session


def set_enabled(hub: Hub, name: str, enabled: bool) -> None:
    """A disabled session is logged out and cannot log on. Its messages are kept for it."""
    session = find(hub, name)
    session.enabled = enabled
    session.touch()
    if not enabled:
        session.logout("The session has been disabled", hub.clock())


def resequence(hub: Hub, name: str, next_in: int | None, next_out: int | None) -> None:
    """Set either number. Messages from `next_out` on can no longer be resent."""
    session = find(hub, name)
    for number in (next_in, next_out):
        if number is not None and not 1 <= number <= _MAX_NUMBER:
            raise InputError(f"a sequence number is from 1 to {_MAX_NUMBER}, not {number}")
    if session.link is not None:
        raise InputError(f"session {name} is connected; disable it before changing its numbers")
    if next_in == 1 and next_out == 1:
        session.reset(hub.clock())
    else:
        session.renumber(next_in or session.next_in, next_out or session.next_out)

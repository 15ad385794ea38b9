from strikegate.market.numbers import NS_PER_SECOND
from strikegate.trading.venue import Venue
from tests.support.floor import Floor
from tests.support.venue import copy_venue, table


def appointment(class_code="HKZ", participant="MAKER", **terms):
    lines = [f"{key} = {value!r}" for key, value in terms.items()]
    head = ["[[appointments]]", f'participant = "{participant}"', f'class = "{class_code}"']
    return "\n".join([*head, *lines, ""])


def classes_with_limits(limits="0.004 / 0.008"):
    head, *rows = table("classes").splitlines()
    rows = [f"{row},{limits if row.startswith('RMB') else ''}" for row in rows]
    return "\n".join([f"{head},price_limits", *rows, ""])


def floor_with(folder, settings="", at=None, **tables):
    return Floor(copy_venue(folder, settings, **tables), at)


def wait(floor, seconds):
    floor.desk.advance(floor.state.now_ns + round(seconds * NS_PER_SECOND))


def rebuilt(floor):
    """The venue as the journal and as a snapshot give it back; both must equal the live one."""
    floor.events()
    replayed, restored = Venue(), Venue()
    for outcomes in floor.journal:
        replayed.replay(outcomes)
    replayed.state.now_ns = floor.state.now_ns  # time that passes idly is not journaled
    live = list(floor.venue.snapshot())
    for chunk in live:
        restored.restore(chunk)
    assert list(replayed.snapshot()) == live
    assert list(restored.snapshot()) == live
    return replayed, restored


def restart(floor, venue):
    floor.venue, floor.state, floor.desk = venue, venue.state, venue.desk
    floor.desk.advance(floor.state.now_ns)

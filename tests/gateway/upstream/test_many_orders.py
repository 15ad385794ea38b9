"""A link that is lost and regained with very many orders open is dealt with in slices."""

import pytest

from strikegate.gateway.upstream import status
from strikegate.model.commands import CancelOrder
from tests.gateway.upstream.raw_venue import RawVenue, deploy

COUNT, PER_SLICE = 60, 4


@pytest.fixture
def venue(tmp_path):
    """Its link is down, and every other one of its orders has a cancel held."""
    venue = RawVenue(deploy(tmp_path, "answer_seconds = 600\n"))
    for number in range(1, COUNT):
        assert venue.order(f"o{number}", 1) is None
    for number, sent in enumerate(venue.heard()):
        venue.say(venue.report(f"37=V{number}|150=0|39=0|14=0|151=1|17=a{number}|", sent[11]))
    node = venue.node
    node.state.long_work.per_slice = PER_SLICE
    node.engine.lost(venue.connection)
    assert route(venue).in_doubt < COUNT
    for number in range(1, COUNT, 2):
        cancel = CancelOrder(f"x{number}", f"o{number}")
        assert node.manager.cancel(node.state.source("ALPHA"), cancel) is None
    settle(venue)
    assert (route(venue).in_doubt, route(venue).unconfirmed_cancels) == (COUNT, COUNT // 2)
    return venue


def route(venue):
    return status.routes(venue.node.gateway)[0]


def settle(venue):
    while venue.node.gateway.has_work():
        venue.node.flush()


def test_the_held_cancels_all_go_before_any_new_order(venue):
    venue.connect()
    assert 0 < venue.heard_types().count("F") < COUNT // 4
    assert (route(venue).up, route(venue).reason) == (False, "sending its held cancels")
    refusal = venue.order("early", 1)
    assert str(refusal) == "VENUE_DOWN: route upstream is sending its held cancels"
    settle(venue)
    assert venue.order("late", 1) is None
    assert "F" not in venue.heard_types().partition("D")[2]
    venue.check()


def test_a_second_loss_meanwhile_loses_no_cancel_and_no_status_request(venue):
    venue.connect()
    venue.node.engine.lost(venue.connection)
    venue.connect()
    settle(venue)
    heard = "".join(venue.heard_types() for _ in range(4))
    assert (heard.count("F"), heard.count("H")) == (COUNT // 2, COUNT)
    assert route(venue).up
    venue.check()

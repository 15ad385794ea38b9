"""Whatever the session layer objects to in a venue's message, the route sees it once."""

import pytest

from strikegate.gateway.upstream import status
from tests.gateway.upstream.flaws import OF_FORM, OF_HEADER, add, in_header, put
from tests.gateway.upstream.raw_venue import RawVenue, deploy
from tests.session.rig import enclose

FLAWS = OF_FORM | OF_HEADER
FOUR_AT_4_90 = 4, 19_600


@pytest.mark.parametrize("behind_a_gap", [False, True])
@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flawed_fill_is_answered_as_fix_requires_and_booked_once(raw, flaw, behind_a_gap):
    earlier, fill = raw.text("", "0"), FLAWS[flaw](raw.fill())
    raw.say(*([fill, earlier] if behind_a_gap else [earlier, fill]))
    assert raw.heard_types() == "2" * behind_a_gap + "3" + "5" * (flaw in OF_HEADER)
    assert (raw.booked(), raw.held(), raw.alerts()) == (FOUR_AT_4_90, [], [])
    raw.say(fill if "43=Y" in fill else in_header("43=Y|")(fill))
    assert raw.booked() == FOUR_AT_4_90
    assert status.routes(raw.node.gateway)[0].repeated_reports == 0


def test_a_fill_in_another_version_is_booked(raw):
    raw.say(enclose(raw.fill(), "FIX.4.2"))
    assert (raw.heard_types(), raw.booked()) == ("5", FOUR_AT_4_90)


@pytest.mark.parametrize("number", ["1", "x"])
@pytest.mark.parametrize(("exec_id", "cum"), [("X", 4), ("Y", 8)])
def test_a_fill_with_a_bad_sequence_number_is_booked_if_it_is_new(raw, number, exec_id, cum):
    raw.say(raw.fill(), put(34, number)(raw.fill(exec_id, 4, cum)))
    assert (raw.heard_types(), raw.booked()[0]) == ("5", cum)


@pytest.mark.parametrize("gap_fill", ["123=Y|", ""])
def test_a_held_fill_that_a_sequence_reset_skips_is_booked(raw, gap_fill):
    raw.say(*reversed([raw.text(f"{gap_fill}36=5|", "4"), raw.fill()]))
    assert (raw.booked(), raw.alerts()) == (FOUR_AT_4_90, [])


def test_a_garbled_fill_that_the_venue_does_not_resend_is_found_by_a_status_request(raw):
    raw.say(enclose(raw.fill()).replace(b"17=X", b"17=Y"))
    assert (raw.heard_types(), raw.alerts()) == ("H", ["garbled"])
    raw.say(raw.status(4, "6=4.90|"), put(34, 3)(raw.text("123=Y|36=4|", "4")))
    assert raw.booked() == FOUR_AT_4_90


def test_a_flawed_reject_still_refuses_its_order(raw):
    raw.order("b", 1)
    raw.say(raw.text(f"45={raw.heard()[0][34]}|58=|", "3"))
    assert len(raw.node.state.orders) == 1


@pytest.mark.parametrize(("again", "booked"), [("32=4|", 4), ("32=5|", 0)])
def test_a_repeated_tag_is_read_only_if_its_values_agree(raw, again, booked):
    raw.say(raw.fill() + again)
    assert (raw.booked()[0], len(raw.held())) == (booked, not booked)


def test_a_route_can_be_set_to_object_to_less(tmp_path):
    switches = "{ fields_have_values = false, fields_out_of_order = false }"
    raw = RawVenue(deploy(tmp_path, f"max_latency_seconds = 0\nvalidation = {switches}"))
    raw.say(OF_HEADER["stale"](add("58=|57=DESK|")(raw.fill())))
    assert (raw.heard_types(), raw.booked()) == ("", FOUR_AT_4_90)


def test_an_old_status_that_is_sent_again_after_a_reset_revives_nothing(raw):
    raw.say(raw.report("150=4|39=4|14=0|"), in_header("97=Y|")(raw.status(0)))
    assert (len(raw.node.state.orders), raw.alerts()) == (0, [])


def test_a_resent_cancel_that_shows_more_filled_frees_nothing_until_the_status_comes(raw):
    raw.say(in_header("97=Y|")(raw.report("150=4|39=4|14=4|")))
    assert (len(raw.node.state.orders), raw.heard_types()) == (1, "H")
    raw.say(raw.report("150=I|39=4|14=4|6=4.90|"))
    assert (len(raw.node.state.orders), raw.booked()) == (0, FOUR_AT_4_90)

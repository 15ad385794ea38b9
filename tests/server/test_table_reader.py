"""Long tables are read in another process, and give what a thread would."""

import pytest

from strikegate.config.loading import load_reference
from strikegate.errors import JournalError
from strikegate.server import table_reader
from strikegate.server.follower_process import FollowerProcess
from tests.support.messages import SERIES
from tests.support.venue import copy_venue, table
from tests.web.operated import operated, verdict


@pytest.fixture
async def venue(tmp_path, monkeypatch):
    monkeypatch.setattr(table_reader, "MOST_ROWS_IN_A_THREAD", 0)
    monkeypatch.setattr(table_reader, "_ROWS_SENT_AT_ONCE", 3)
    monkeypatch.setattr(table_reader.loading, "load_reference", None)  # not in this process
    async with operated(copy_venue(tmp_path)) as venue:
        venue.state.long_work.per_slice = 2
        yield venue


async def test_rows_that_are_added_edited_and_dropped_take_effect_and_are_journaled(venue):
    head, _, *rows = table("series").splitlines(True)
    rows.insert(3, "HKZ51.00F7,4.50\n")
    rows = [row.replace(f"{SERIES},5.00", f"{SERIES},9.00") for row in rows]
    (venue.config.parent / "series.csv").write_text("".join([head, *rows]))
    (venue.config.parent / "accounts.csv").write_text(table("accounts") + "NEW,ALPHA,house\n")
    await venue.post("reload")
    as_read = load_reference(venue.config, venue.state.now_ns)[0]
    assert venue.state.reference == as_read
    assert list(venue.state.series) == [each.symbol for each in as_read.series]
    alpha = await venue.client("ALPHA")
    assert await verdict(alpha, "a", "buy", 1, "4.50", "HKZ51.00F7", "NEW") == "accepted"
    assert await verdict(alpha, "b", "buy", 1, "5.00") == "MAX_FLUCTUATION"
    number = venue.state.event_number
    await venue.post("reload")
    assert venue.state.reference == as_read and venue.state.event_number <= number + 2


async def test_each_fault_of_a_table_comes_back_and_nothing_changes(venue):
    before = venue.state.reference
    (venue.config.parent / "accounts.csv").write_text(
        table("accounts") + "A,NOBODY,house\nB,ALPHA,x\n"
    )
    error = await venue.refused("reload")
    assert "NOBODY" in error and len(error.splitlines()) >= 2
    assert venue.state.reference is before


async def test_a_reader_that_dies_halfway_fails_the_reload(venue, monkeypatch):
    before, ask, asked = venue.state.reference, FollowerProcess.ask, []

    def die_once(process, request):
        asked.append(request)
        if len(asked) == 3:
            process.end()
        return ask(process, request)

    monkeypatch.setattr(FollowerProcess, "ask", die_once)
    (venue.config.parent / "accounts.csv").write_text(table("accounts") + "NEW,ALPHA,house\n")
    with pytest.raises(JournalError, match="their process was killed"):
        await venue.service.reload_tables("operator")
    assert venue.state.reference is before
    await venue.post("reload")
    assert "NEW" in venue.state.accounts

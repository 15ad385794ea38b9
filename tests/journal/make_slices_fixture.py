"""Writes a journal cut in the middle of long work: python -m tests.journal.make_slices_fixture

Once released, the fixture is never written again.
"""

import asyncio
import shutil
import tempfile
from datetime import date
from pathlib import Path

from strikegate.clearing import controls
from strikegate.clearing.corporate_actions.parsing import read_capital_event
from strikegate.trading.reference_data import load_changes
from strikegate.trading.table_changes import TableChanges
from tests.clearing import house
from tests.journal.make_fixture import FIXTURES, write_shapes
from tests.support.serving import serving, until
from tests.support.venue import moment
from tests.trading.test_reload_in_parts import next_days

TARGET = FIXTURES / "format-1-slices"
HOLDINGS = "A,HKZ55.00F7,3 B,HKZ55.00F7,-3 B,HKZ,3000 C,HKZ45.00R7,1"


def deployment(folder: Path) -> Path:
    return house.deployment(folder, HOLDINGS, "[clearing]\nlist_series = false")


async def cut_short(config: Path) -> None:
    """A split has moved some of its accounts, and a reload has taken one part of its rows."""
    async with serving(config) as running:
        state, runner, files = running.state, running.service.runner, running.server.files
        clearing, jobs = running.service.gateway.core.clearing, []
        split = {"HKZ": "HKY"}, date(2027, 3, 2), read_capital_event({"split": "1:2"})
        await running.act(lambda _: controls.schedule_adjustment(clearing, *split))

        def stop_halfway(manager):
            manager.advance(moment("2027-03-01T17:30:00+08:00"))
            while clearing.clearing_state.adjusting is None or "A" in state.unadjusted:
                state.long_work.per_slice = 1
                manager.advance(max(state.now_ns + 10**6, moment("2027-03-01T19:00:00+08:00")))
                state.long_work.run_slice() if state.long_work.jobs else None
            state.long_work.jobs.clear()
            state.long_work.add = jobs.append
            old = state.reference
            load_changes(manager, TableChanges(old, next_days(old), (), state.now_ns), (), True)
            next(jobs[-1].steps)

        await running.act(stop_halfway)
        assert state.unadjusted and len(state.later_rows)
        await runner.durable()
        files.take_snapshot(runner.engine.registry.snapshot, 1)
        await until(lambda: not files.snapshot_under_way())
        kept = shutil.ignore_patterns("lock", "*.sqlite*", "index*")
        shutil.copytree(config.parent / "data/journal", TARGET, ignore=kept)


if __name__ == "__main__":
    from strikegate.clearing.corporate_actions import ex_date

    ex_date.POSITIONS_IN_A_PART = 1
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(cut_short(deployment(Path(name))))
    write_shapes(TARGET)

"""The end of day as long work, of which no slice grows with the day or with the accounts."""

import sys
from datetime import date, timedelta

from strikegate.clearing.end_of_day.forgetting import free
from strikegate.clearing.end_of_day.schedule import JOB
from strikegate.clearing.ledger import Ledger
from strikegate.model.events import OrderScope
from strikegate.state.long_work import WORK_PER_SLICE
from strikegate.state.request_table import RequestTable, new_table
from tests.clearing.house import House, deployment
from tests.support.messages import SERIES


def sliced_house(folder, per_slice=WORK_PER_SLICE):
    house = House(deployment(folder))
    house.state.long_work.per_slice = per_slice
    return house


def test_the_clock_only_queues_it_and_it_gives_way_to_a_sweep(tmp_path):
    house = sliced_house(tmp_path, 1)
    long_work = house.state.long_work
    for _ in range(5):
        house.order("buy", 1, "4.00", account="A", time_in_force="gtc")
    for minute in range(3):
        house.at(f"2027-03-01T19:0{minute}+08:00")
    assert house.clearing_state.running
    assert {each.step for each in house.clearing_state.running.values()} == {"closes"}
    assert [job.name for job in long_work.jobs] == [JOB]
    house.manager.sweep(OrderScope(account="A"), "test")
    names = []
    while house.state.sweeps.pending:
        house.manager.advance(house.state.now_ns + 10**7)
        names.append(long_work.run_slice())
    assert names.count(JOB) == 1 < len(names)
    house.finish()
    assert not house.clearing_state.running


def test_no_slice_frees_all_the_days_requests_and_trades(tmp_path):
    house, count = sliced_house(tmp_path), 20_000
    house.trade("A", "B", SERIES, 1, "5.00")
    (log,) = house.clearing_state.logs.values()
    for number in range(count):
        house.state.completed_orders.add_alias("S", f"o{number}", "first")
        log.number((f"session {number}", "A", "HKZ", SERIES, "HKD", 0, 0))
    del log
    house.at("2027-03-03T09:00+08:00")
    freed = []
    while house.house.end_of_day.is_behind() or house.state.long_work.jobs:
        house.core.take_encoded_events()
        before = sys.getallocatedblocks()
        house.tick()
        freed.append(before - sys.getallocatedblocks())
    assert not house.state.completed_orders.has("S", "o7")
    # The native table's blocks are not Python's, and its own tests count them.
    assert sum(freed) > (3 if new_table is RequestTable else 2) * count
    assert max(freed) < count // 2


def test_what_a_report_still_reads_is_not_emptied_under_it():
    read, freed = list(range(2000)), []

    class Entry:
        def __del__(self):
            freed.append(True)

    work = free([read, [Entry() for _ in range(2000)]])
    next(work)
    assert (read, len(freed)) == (list(range(2000)), 500)


def test_statements_are_right_at_every_step_of_folding_a_day_into_its_month():
    ledger, accounts = Ledger(), ["A", "B", "C"]
    days = [date(2027, 3, 1) + timedelta(each) for each in range(9)]
    for day in days:
        for account in accounts:
            ledger.post(day, "fee", account, "HKD", -day.day)
    ledger.fold(days[-1])
    assert ledger.is_folded("2027-03-02") and not ledger.is_folded("2027-03-03")
    steps = 0
    for work in ledger.finish_folding():
        steps += work
        for account in accounts:
            opening, moved = ledger.statement("2027-03-03", account, "HKD")
            assert (opening, sum(moved)) == (-1 - 2, -3)
            assert sum(ledger.statement("2027-03", account, "HKD")[1]) == -45
    # Two days, each with the three accounts' rows and the exchange's.
    assert steps == 8


def test_many_small_tables_count_as_work_too():
    assert sum(free([{"one": number} for number in range(1000)])) >= 1000

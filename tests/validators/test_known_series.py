from strikegate.market.events import SeriesDelisted
from tests.support.floor import Floor


def test_a_delisted_series_of_the_tables_is_expired_from_its_last_instant():
    floor = Floor()
    floor.desk.recorder.record(SeriesDelisted(("HKZ50.00C7",)))
    assert floor.order("buy", 1, "1.20", "HKZ50.00C7") == "UNKNOWN_SERIES"
    floor.at("2027-03-30T16:00:00+08:00")
    assert floor.order("buy", 1, "1.20", "HKZ50.00C7") == "SERIES_EXPIRED"

import pytest

from strikegate.errors import InputError
from tests.support.serving import serving
from tests.support.venue import copy_venue, table


async def test_faulty_holdings_stop_only_the_first_start(tmp_path):
    faulty = table("holdings").replace("HKZ50.00O7", "GONE50.00O7")
    config = copy_venue(tmp_path, holdings=faulty)
    with pytest.raises(InputError, match=r"holdings\.csv, line"):
        async with serving(config):
            pass
    for holdings in (table("holdings"), faulty):
        (tmp_path / "holdings.csv").write_text(holdings)
        async with serving(config) as gateway:
            assert gateway.port

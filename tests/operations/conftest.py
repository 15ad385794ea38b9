import pytest

from tests.operations.operated import operated
from tests.support.venue import copy_venue


@pytest.fixture
async def venue(tmp_path):
    async with operated(copy_venue(tmp_path)) as running:
        yield running

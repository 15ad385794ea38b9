import gc
import logging

import pytest


@pytest.fixture(autouse=True)
def _log_level():
    """A command that runs in this process may silence the log, which later tests read."""
    yield
    logging.getLogger("strikegate").setLevel(logging.NOTSET)


def pytest_collection_finish():
    """Or the full collection at each server's start would walk all the test modules."""
    gc.collect()
    gc.freeze()

import gc
import logging
import shutil

import pytest

from tests.fuzz.native import Builder


@pytest.fixture(autouse=True)
def _log_level():
    """A command that runs in this process may silence the log, which later tests read."""
    yield
    logging.getLogger("strikegate").setLevel(logging.NOTSET)


@pytest.fixture(scope="module")
def builder(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    return Builder(tmp_path_factory.mktemp("native"), "cc")


def pytest_collection_finish():
    """Or the full collection at each server's start would walk all the test modules."""
    gc.collect()
    gc.freeze()

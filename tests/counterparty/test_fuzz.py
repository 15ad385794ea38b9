import pytest

from tests.counterparty import fuzz
from tests.counterparty.dictionaries import VERSIONS


@pytest.mark.parametrize("version", VERSIONS)
def test_damaged_requests_get_valid_answers_and_a_reject_changes_nothing(tmp_path, version):
    seen = fuzz.run(tmp_path, version, seed=1, count=600)
    assert min(seen[msg_type] for msg_type in "389jbWdfh") > 0

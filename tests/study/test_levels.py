import pytest
from scipy.stats import binom

from benchmarks.levels import KINDS, rates


@pytest.mark.slow
def test_no_test_rejects_more_often_than_its_level_allows():
    found = rates(KINDS, 300, 30)
    assert len(found) == 10
    for name, wrong in found.items():
        assert sum(wrong) <= binom.ppf(0.999, len(wrong), 0.05), name

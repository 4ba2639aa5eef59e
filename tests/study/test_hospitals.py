import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psimf.study.replication import by_hospital


def spread(counts):
    """`counts` gives each hospital's stays in subtypes 1 and 2."""
    stays = pd.DataFrame(
        [(f"H{h}", k + 1) for h, own in enumerate(counts) for k in (0, 1) for _ in range(own[k])]
    )
    return by_hospital(stays[0], stays[1], stays[1] * 1.0)


def test_small_cells_are_ranges_and_small_hospitals_are_pooled():
    rows = spread([(20, 2), (30, 10), (3, 4), (12, 3), (2, 4)])
    assert [(row.hospital, row.n, row.sizes) for row in rows] == [
        (1, 40, [30, 10]),
        (2, 22, ["18 to 21", "<5"]),
        (3, 15, ["11 to 14", "<5"]),
        ("others", 13, [5, 8]),
    ]
    assert (rows[0].mean_position, rows[-1].mean_position) == (pytest.approx(1.25), None)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(1, 25), st.integers(0, 9)), min_size=2, max_size=6))
def test_no_masked_count_is_the_total_less_the_others(counts):
    rows = spread(counts)
    if len(rows) > 1 and np.sum(counts, axis=0)[1]:
        assert sum(row.n for row in rows) == np.sum(counts)
        for column in zip(*(row.sizes for row in rows), strict=True):
            assert column.count("<5") != 1
            assert not {1, 2, 3, 4} & set(column)

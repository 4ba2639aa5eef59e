import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from psimf.core.privacy import density, histogram

SAMPLES = st.builds(
    lambda n, gap, seed: (
        np.random.default_rng(seed).standard_t(3, (n, 2)) + gap * (np.arange(n)[:, None] % 2)
    ),
    st.integers(0, 900),
    st.floats(0, 9),
    st.integers(0, 99),
)


@given(SAMPLES)
def test_bins_are_true_counts_and_never_of_few(points):
    edges, counts = histogram(points[:, 0])
    assert not {1, 2, 3, 4} & set(counts)
    if len(points) >= 20:
        assert counts == np.histogram(points[:, 0], edges)[0].tolist()
        assert sum(counts) >= len(points) - 12
        assert not set(edges) & set(points[:, 0])


@given(SAMPLES)
def test_cells_are_true_counts_and_never_of_few(points):
    width, cells, hidden_share = density(points)
    for column, row, count in cells:
        corner = width * np.array([column, row])
        assert count == ((points >= corner) & (points < corner + width)).all(axis=1).sum() >= 5
    shown = sum(count for *_, count in cells)
    assert abs(shown - (1 - hidden_share) * len(points)) <= 0.0051 * len(points)

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import silhouette_score
from support.curves import long_table

import psimf
from psimf.selective.embedding import whiten

FRAME = long_table(n=300, visits=20)


def fitted(frame, **options):
    return psimf.PSIMF(basis="legendre", **options).fit(frame)


def test_the_measures_match_their_definitions():
    model = fitted(FRAME, n_clusters=3)
    found, X = psimf.diagnose(model), model.embedding_ - model.embedding_.mean(axis=0)
    mahalanobis = np.sum(X @ np.linalg.inv(np.cov(X.T, ddof=0)) * X, axis=1)
    assert found.kurtosis == pytest.approx(np.mean(mahalanobis**2))
    assert found.silhouette == pytest.approx(silhouette_score(whiten(X), model.labels_))
    assert found.condition_number == pytest.approx(np.linalg.cond(np.corrcoef(X.T)) ** 0.5)
    assert (found.median_visits, sum(found.cluster_sizes), found.warnings) == (20, 300, {})


@pytest.mark.parametrize(
    ("frame", "options", "names"),
    [
        (
            FRAME.assign(value=FRAME["value"] + 100 * (FRAME["subject"] == 0)),
            dict(clustering="ward"),
            {"tiny cluster", "heavy tails"},
        ),
        (FRAME[FRAME["subject"] < 40], {}, {"small sample"}),
        (long_table(n=300, visits=8), {}, {"few visits"}),
        (
            FRAME[(FRAME["subject"] > 60) | (FRAME["time"] < 0.49)],
            dict(min_visits=1),
            {"short follow-up"},
        ),
    ],
)
def test_a_failed_assumption_is_named(frame, options, names):
    assert names <= set(psimf.diagnose(fitted(frame, **options)).warnings)


def test_repeated_patients():
    found = psimf.diagnose(fitted(FRAME), patients=np.arange(300) % 280)
    assert (found.repeated_patients, list(found.warnings)) == (20, ["repeated patients"])


def test_an_unfitted_model_is_refused():
    with pytest.raises(psimf.InputError, match="fitted"):
        psimf.diagnose(psimf.PSIMF())


@pytest.mark.filterwarnings("ignore::psimf.core.errors.SamplerWarning")
def test_clusters_are_described_and_small_ones_hide_all():
    people = pd.DataFrame(
        {"age": np.arange(60.0), "died": np.arange(60) < 15, "sex": ["F", "M"] * 30}
    )
    halves = fitted(long_table(gap=30), clustering=lambda X: np.arange(len(X)) < 30)
    table = psimf.describe_clusters(halves, people)
    assert table.iloc[:, 1:].to_numpy().tolist() == [
        ["30", "14.5 (7.25 to 21.8)", "50%", "50%", "50%"],
        ["30", "44.5 (37.2 to 51.8)", "0%", "50%", "50%"],
    ]
    outlier = fitted(long_table(), clustering=lambda X: np.arange(len(X)) < 4, n_draws=100)
    masked = psimf.describe_clusters(outlier, people)
    assert masked["n"].tolist() == ["56", "<5"]
    assert set(masked[["age", "died", "sex: F"]].to_numpy().ravel()) == {"masked"}


def test_each_variant_is_a_fit_of_its_own():
    frame = FRAME.assign(value=FRAME["value"] - 20)
    table = psimf.sensitivity(psimf.PSIMF(), frame).set_index("variant")
    assert table.loc["ward", "pvalue"] == psimf.PSIMF(clustering="ward").fit(frame).result_.pvalue
    assert "no log" in table.loc["log", "note"]
    with pytest.raises(psimf.InputError, match="linkage"):
        psimf.sensitivity(psimf.PSIMF(), frame, {"typo": {"linkage": "ward"}})


def test_staggered_windows_are_told_from_dropout():
    odd, late = FRAME["subject"] % 2 == 1, FRAME["time"] > 0.5
    staggered, dropout = (fitted(FRAME[rows], min_visits=1) for rows in (odd == late, odd | ~late))
    assert "50% of curves" in psimf.diagnose(staggered).warnings["staggered visits"]
    assert "staggered visits" not in psimf.diagnose(dropout).warnings

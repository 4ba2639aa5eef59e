import pickle
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from support.curves import long_table

import psimf
from psimf.core.errors import LeftOutWarning
from psimf.figures.style import save
from psimf.selective.embedding import whiten
from psimf.selective.method import Method

FRAME = long_table(n=120, gap=30)


def test_it_finds_and_confirms_two_groups():
    model = psimf.PSIMF(basis="legendre").fit(FRAME)
    assert len(set(model.labels_[:60])) == len(set(model.labels_[60:])) == 1
    assert model.result_.pvalue < 0.01
    assert model.result_.pvalue == psimf.selective_test(whiten(model.embedding_)).pvalue
    assert "120 (60 against 60)" in repr(model.result_)


def test_scikit_learns_conventions():
    model = psimf.PSIMF(n_basis=4, clustering="ward")
    assert clone(model).get_params() == model.get_params()
    assert not hasattr(model, "labels_")
    labels = model.fit_predict(FRAME)
    restored = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(restored.labels_, labels)
    assert restored.result_.pvalue == model.result_.pvalue
    assert asdict(Method()).items() <= psimf.PSIMF().get_params().items()


@pytest.mark.parametrize("clustering", ["energy", "kmeans"])
def test_row_order_column_names_and_time_units_do_not_matter(clustering):
    changed = FRAME.sample(frac=1, random_state=0).rename(columns={"subject": "id"})
    changed = changed.assign(id=changed["id"].astype(str), time=60 * changed["time"] + 5)
    found = psimf.PSIMF(clustering=clustering, subject="id").fit(changed).result_
    expected = psimf.PSIMF(clustering=clustering).fit(FRAME).result_
    assert found.log10_pvalue == pytest.approx(expected.log10_pvalue, rel=1e-6)


def test_dates_count_from_each_subjects_first_visit():
    days = 300 * FRAME["subject"] + 10 * FRAME["time"]
    dated = FRAME.assign(time=pd.Timestamp("1950-01-01") + pd.to_timedelta(days, "D"))
    expected = psimf.PSIMF(align="first_visit").fit(FRAME).embedding_
    np.testing.assert_allclose(psimf.PSIMF().fit(dated).embedding_, expected, atol=1e-6)


def test_calendar_times_as_numbers_draw_a_warning():
    with pytest.warns(psimf.PsimfWarning, match="first_visit"):
        psimf.PSIMF().fit(FRAME.assign(time=FRAME["time"] + FRAME["subject"]))


def test_features_have_their_own_visit_times():
    other = long_table(n=120, visits=7, seed=1)
    both = pd.concat([other.assign(feature="b"), FRAME.assign(feature="a")])
    model = psimf.PSIMF(time_range=(0, 1))
    expected = np.hstack([clone(model).fit(frame).embedding_ for frame in (FRAME, other)])
    np.testing.assert_allclose(model.fit(both).embedding_, expected)
    assert model.features_ == ("a", "b")


def test_log_and_own_basis():
    own = psimf.PSIMF(basis=lambda t, q: np.vander(t, q), log=True, ridge=0).fit(FRAME)
    named = psimf.PSIMF(basis="legendre", ridge=0).fit(FRAME.assign(value=np.log(FRAME["value"])))
    assert own.result_.statistic == pytest.approx(named.result_.statistic)


def test_what_is_left_out_is_counted():
    extra = [(900, 0.1, 1), (900, 0.1, 2), (900, 0.2, 2), (901, 0.5, None), (0, 7, 1)]
    frame = pd.concat([FRAME, pd.DataFrame(extra, columns=FRAME.columns).astype({"value": float})])
    with pytest.warns(LeftOutWarning, match="2 subjects"):
        model = psimf.PSIMF(time_range=(0, 1)).fit(frame)
    assert list(model.left_out_.values()) == [1, 1, 2]
    assert list(model.subjects_) == list(range(120))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME.assign(value=5.0), {}, "constant"),
        (pd.concat([FRAME.assign(feature=name) for name in "ab"]), {}, "singular"),
        (FRAME.assign(value=-FRAME["value"]), dict(log=True), "no log"),
        (FRAME.drop(columns="time"), {}, "no columns named 'time'"),
        (FRAME.assign(time="soon"), {}, "not numbers"),
        (FRAME.assign(time=np.nan), {}, "both a value and a 'time'"),
        (FRAME.assign(value=np.inf), {}, "infinite"),
        (FRAME[FRAME["subject"] < 4], {}, "too few"),
        (FRAME, dict(min_visits=13), "No subject"),
        (FRAME, dict(ridge=-1), "ridge"),
        (FRAME, dict(basis=lambda t, q: t), "shape"),
        (FRAME.to_numpy(), {}, "selective_test.*covariance=.estimated"),
    ],
)
def test_the_cause_is_named(frame, options, message):
    with pytest.raises(psimf.InputError, match=message):
        psimf.PSIMF(**options).fit(frame)


def test_recursive_splitting_finds_nested_groups():
    X = np.random.default_rng(0).normal(size=(600, 1))
    X[:400, 0] += 200
    X[:200, 0] += 30
    tree = psimf.recursive_test(X, clustering="ward", alpha=0.001)
    assert [group.name for group in tree.walk()] == ["all", "1", "1.1", "1.2", "2"]
    assert pd.crosstab(tree.labels, np.arange(600) // 200).max().tolist() == [200] * 3
    assert tree.children[0].result.pvalue == psimf.selective_test(whiten(X[:400]), "ward").pvalue


def test_plots_hold_the_results_and_keep_names_as_text(tmp_path):
    result = psimf.PSIMF().fit(FRAME.assign(feature=r"$\nope$")).result_
    curves, scatter, truncation = (
        result.plot_curves(),
        result.plot_scatter(),
        result.plot_truncation(),
    )
    first, second = (points.get_offsets()[:, 0].mean() for points in scatter.axes[0].collections)
    assert first - second == pytest.approx(result.statistic)
    assert truncation.axes[0].lines[0].get_xdata()[0] == result.statistic
    save(curves, [tmp_path / "curves.png"])
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_mean_curves_and_labels_come_as_tables():
    frame = FRAME.assign(subject="id" + FRAME["subject"].astype(str))
    model = psimf.PSIMF(basis="legendre", time_range=(0, 1)).fit(frame)
    labels = model.subject_labels()
    assert labels[[f"id{i}" for i in range(60)]].nunique() == 1
    cells = frame.assign(
        cluster=frame["subject"].map(labels), time=(frame["time"] // 0.5 + 0.5) / 2
    )
    own = cells.groupby(["cluster", "time", "subject"])["value"].mean().groupby(level=[0, 1])
    table = model.mean_curves(n_bins=2).set_index(["cluster", "time"])
    np.testing.assert_allclose(table["mean"], own.mean().loc[table.index])
    np.testing.assert_allclose(table["upper"] - table["lower"], 2 * 1.96 * own.sem())
    with pytest.raises(psimf.InputError, match="fitted"):
        psimf.PSIMF().mean_curves()


def test_only_a_basis_with_a_constant_ignores_where_zero_lies():
    frame = long_table(n=200, gap=5, seed=1)

    def pvalues(basis):
        moved = (frame.assign(value=frame["value"] - shift) for shift in (20, 10))
        return [psimf.PSIMF(basis=basis).fit(table).result_.pvalue for table in moved]

    for basis in ("legendre", "bspline", "fourier"):
        before, after = pvalues(basis)
        assert after == pytest.approx(before, rel=1e-3)
    before, after = pvalues("hermite")
    assert after > 10 * before


@pytest.mark.parametrize("make", [np.random.RandomState, np.random.default_rng])
@pytest.mark.parametrize("n_jobs", [None, -2])
def test_generators_and_every_form_of_n_jobs(make, n_jobs):
    def run():
        options = dict(random_state=make(1), n_jobs=n_jobs)
        model = psimf.PSIMF(clustering="kmeans", **options).fit(FRAME)
        return (
            model.result_.pvalue,
            psimf.stability(model, n_subsamples=3, **options).pvalue,
            psimf.stability(model, n_subsamples=3).pvalue,
            psimf.recursive_test(model.embedding_, clustering="kmeans", **options).result.pvalue,
        )

    assert run() == run()


@pytest.mark.parametrize(
    "options",
    [dict(n_jobs=0), dict(n_jobs=1.5), dict(random_state=-1), dict(min_visits=0)],
)
def test_unusable_counts_and_seeds_are_named(options):
    with pytest.raises(psimf.InputError, match=next(iter(options))):
        psimf.PSIMF(**options).fit(FRAME)

"""The axes, against cohorts whose ways of differing are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri
from scipy.stats import spearmanr
from support.cohorts import cohort_table
from support.curves import frame_of

import psimf
from psimf.curves.observation_model import ObservationModel
from psimf.verdict.axes import describe_axes, in_real_units, names_for
from psimf.verdict.estimator import verdict_of

Z = ndtri([0.1, 0.5, 0.9])
T = np.linspace(0, 1, 47)


def draws(n=400, visits=8):
    rng = np.random.default_rng(1)
    a, b = rng.standard_normal((2, n, 1))
    return rng.random((n, visits)), a, b, rng.standard_normal((n, visits))


def fitted(times, values, **settings):
    return psimf.Subtypes(**settings).fit(frame_of(times, values))


def at(table, axis, time):
    own = table[table["axis"] == axis]
    return [np.interp(time, own["time"], own[name]) for name in ("p10", "p50", "p90")]


def test_shares_and_curves_are_the_true_ones_in_real_units():
    t, a, b, noise = draws()
    fit = fitted(48 * t, np.exp(2 - t + 0.4 * a + 0.6 * b * (t - 0.5) + 0.05 * noise))
    table = fit.axes()
    assert table.attrs["sentence"].endswith(
        "mainly in level, and then in how fast their values fall."
    )
    variances = np.array([0.4**2, 0.6**2 / 12])
    assert table["share"].unique()[:2] == pytest.approx(variances / variances.sum(), abs=0.04)
    levels = np.percentile(a, [10, 50, 90])
    assert at(table, 1, 24) == pytest.approx(np.exp(1.5 + 0.4 * levels), rel=0.04)
    ends = np.exp(1 + 0.4 * a.mean() + 0.3 * np.percentile(b, [10, 50, 90]))
    assert sorted(at(table, 2, 48)) == pytest.approx(ends, rel=0.06)
    assert {str(dtype) for dtype in table.dtypes} == {"int64", "float64", "object"}
    # The words for the ends follow the scores, whose sign is arbitrary.
    is_slow_high = np.corrcoef(fit.scores_[:, 1], b[:, 0])[0, 1] > 0
    assert describe_axes(verdict_of(fit)).axes[1].ends[not is_slow_high] == "fast fall"


def test_a_shifted_peak_is_named():
    t, a, _, noise = draws(visits=12)
    fit = fitted(t, 10 + 5 * np.exp(-(((t - 0.5 - 0.06 * a) / 0.2) ** 2)) + 0.1 * noise)
    assert "mainly in how early their values peak" in fit.axes().attrs["sentence"]


def test_yes_or_no_gives_probabilities():
    t, a, _, noise = draws(visits=12)
    fit = fitted(t, 1 + (0.8 * a + noise > 0.3))
    assert at(fit.axes(), 1, 0.5) == pytest.approx(ndtr(0.8 * Z - 0.3), abs=0.08)
    assert fit.plot_axes().axes[0].get_ylabel() == "Probability that value is 2"


def test_too_few_have_no_axes():
    t, a, _, noise = draws(n=6)
    fit = fitted(t, a + noise)
    assert fit.axes().empty
    assert fit.axes().attrs["sentence"] == "Too few to say."
    assert not fit.plot_axes().axes[0].lines


def test_several_features_are_named():
    t, a, _, noise = draws(n=200)
    values = {"k": a + noise / 4, "na": -a + noise[::-1] / 4, "ph": noise[:, ::-1]}
    frame = pd.concat(frame_of(t, own).assign(feature=name) for name, own in values.items())
    name = psimf.Subtypes(n_splines=4).fit(frame).axes()["name"][0]
    assert name in ("the level of k against na", "the level of na against k")


@pytest.mark.parametrize(
    ("recording", "average"),
    [
        (ObservationModel("count"), np.mean),
        (ObservationModel("ordinal", levels=(3, 8, 15), thresholds=(-0.5, 1)), np.mean),
        (ObservationModel("log", offset=0.2, centre=1, spread=0.5, floor=1.9), np.median),
        (ObservationModel("bounded", limits=(0, 100), centre=1), np.median),
        (ObservationModel(centre=37, spread=2, ceiling=38), np.median),
    ],
)
def test_real_units_are_what_would_be_recorded(recording, average):
    rng, latent = np.random.default_rng(0), np.array([-1.0, 0.2, 1.3])
    recorded = [recording.record(rng.normal(own, 0.6, 100_000), rng) for own in latent]
    assert in_real_units(latent, recording, 0.36) == pytest.approx(average(recorded, 1), rel=0.02)


@pytest.mark.parametrize(
    ("curve", "name", "ends"),
    [
        (lambda a: T + a, "level", ("low", "high")),
        (lambda a: a * (T - 0.5), "whether their values rise or fall", ("falling", "rising")),
        (lambda a: (a + 4) * (T - 0.5), "how fast their values rise", ("slow rise", "fast rise")),
        (lambda a: (a - 4) * (T - 0.5), "how fast their values fall", ("fast fall", "slow fall")),
    ],
)
def test_names_do_not_depend_on_the_sign(curve, name, ends):
    a, outer = np.random.default_rng(0).standard_normal((500, 1)), Z[[0, 2], None]
    fitted = {"x": curve(a) - (name != "level") * curve(a).mean(axis=1, keepdims=True)}
    for sign in (1, -1):
        best = names_for(sign * a[:, 0], fitted, {"x": curve(sign * outer)})[0]
        assert (best.name, best.ends, best.correlation) == (name, ends[::sign], 1)


def test_the_correlation_is_spearmans_and_a_loose_one_gives_no_name():
    a, b = np.random.default_rng(0).standard_normal((2, 500))
    fitted, drawn = {"x": np.outer(a, np.ones(47))}, {"x": np.zeros((2, 47))}
    [best, *_] = names_for(a + b / 2, fitted, drawn)
    assert (best.name, best.correlation) == ("level", round(spearmanr(a + b / 2, a)[0], 2))
    assert not names_for(a + 2 * b, fitted, drawn)


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
@settings(max_examples=12)
@given(
    st.sampled_from(["Injury", "Ring", "Floor", "Dropout by level", "Counts", "Injury in 3 labs"]),
    st.integers(0, 999),
)
def test_no_two_axes_share_a_name_and_no_curve_passes_the_values(name, seed):
    frame = cohort_table(name, 200, seed)[0]
    model, classes = psimf.Subtypes().fit(frame), psimf.LatentClasses(3, n_starts=2).fit(frame)
    axes = model.axes()
    assert axes["name"].nunique() == axes["axis"].nunique() > 0
    assert (axes["correlation"].isna() == axes["name"].str.contains("no plain name")).all()
    drawn = [
        table[["mean", "lower", "upper"]] for table in (model.mean_curves(), classes.mean_curves())
    ]
    values = pd.concat([axes[["p10", "p50", "p90"]], *drawn]).stack().dropna()
    assert values.between(frame["value"].min(), frame["value"].max()).all()


def test_a_percentile_stops_where_such_patients_have_left():
    t, a, _, noise = draws(n=600)
    frame = frame_of(t, 10 + a + 2 * t + 0.2 * noise)
    frame = frame[~((a[:, 0] > 0.6)[frame["subject"]] & (frame["time"] > 0.5))]
    with pytest.warns(psimf.PsimfWarning, match="higher values of 'value' .* stop being measured"):
        first = psimf.Subtypes().fit(frame).axes().query("axis == 1").set_index("time")
    assert 0.5 < first["p90"].last_valid_index() < 0.6 and first["p10"].notna().all()


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
def test_real_curves_stay_within_the_data(reference):
    pbc, paquid = (
        pd.read_csv(reference / "data" / "trajectories" / f"{name}.csv.gz")
        .groupby("feature")
        .get_group(own)
        for name, own in (("pbcseq", "bili"), ("paquid", "MMSE"))
    )
    model = psimf.Subtypes().fit(pbc)
    assert model.axes()["p90"].max() <= pbc["value"].max()
    assert "drops out" in model.summary()["cautions"][-1]
    medians = psimf.Subtypes().fit(paquid).axes().dropna(subset="p50")
    assert medians["time"].max() < 98
    assert medians["p50"].min() >= paquid.query("time > 94")["value"].quantile(0.1)
    assert psimf.LatentClasses(4).fit(paquid).mean_curves()["lower"].min() >= 0


def test_an_axis_is_not_said_to_rise_where_its_curves_fall(reference):
    frame = pd.read_csv(reference / "data" / "challenge-2012" / "set-b.csv.gz")
    axes = psimf.Subtypes().fit(frame.query("feature == 'Urine'")).axes()
    ends = axes.query("axis == 2")[["p10", "p90"]].dropna().to_numpy()
    assert (ends[-1] < ends[0]).all() and not axes["name"].str.contains("rise").any()


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
def test_no_curve_is_that_of_one_patients_many_stays():
    t, a, _, noise = draws(n=100)
    t[:30] *= 3
    frame = frame_of(t, a + noise / 3).assign(who=lambda f: f["subject"].clip(29))
    model = psimf.Subtypes(patient="who").fit(frame)
    classes = psimf.LatentClasses(1, patient="who").fit(frame)
    for table in (model.axes(), model.mean_curves(), classes.mean_curves()):
        assert 0.9 < table["time"].max() < 1.3

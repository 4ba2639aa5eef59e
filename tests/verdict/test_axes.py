"""The axes, against cohorts whose ways of differing are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri
from support.curves import frame_of

import psimf
from psimf.curves.recording import Recording
from psimf.verdict.axes import describe_axes, in_real_units
from psimf.verdict.estimator import verdict_of
from psimf.verdict.shapes import Effect, name_axis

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
        (Recording("count"), np.mean),
        (Recording("ordinal", levels=(3, 8, 15), thresholds=(-0.5, 1)), np.mean),
        (Recording("log", offset=0.2, centre=1, spread=0.5, floor=1.9), np.median),
        (Recording("bounded", limits=(0, 100), centre=1), np.median),
        (Recording(centre=37, spread=2, ceiling=38), np.median),
    ],
)
def test_real_units_are_what_would_be_recorded(recording, average):
    rng, latent = np.random.default_rng(0), np.array([-1.0, 0.2, 1.3])
    recorded = [recording.record(rng.normal(own, 0.6, 100_000), rng) for own in latent]
    assert in_real_units(latent, recording, 0.36) == pytest.approx(average(recorded, 1), rel=0.02)


@pytest.mark.parametrize(
    ("low", "high", "shape", "ends"),
    [
        (T, T + 1, "level", ("low", "high")),
        (0.5 - T, T - 0.5, "rise_or_fall", ("falling", "rising")),
        (T, 3 * T - 1, "rise", ("little or no rise", "fast rise")),
        (1 - 3 * T, -T, "fall", ("fast fall", "little or no fall")),
        (-((T - 0.4) ** 2), -((T - 0.6) ** 2), "peak_time", ("early peak", "late peak")),
        ((T - 0.4) ** 2, (T - 0.6) ** 2, "trough_time", ("early low", "late low")),
        (0 * T, 0.08 - (T - 0.5) ** 2, "bend", ("lower midway", "higher midway")),
    ],
)
def test_shapes_do_not_depend_on_the_sign(low, high, shape, ends):
    assert name_axis({"x": Effect(low, high, 1)})[::2] == (shape, ends)
    assert name_axis({"x": Effect(high, low, 1)})[::2] == (shape, ends[::-1])


def test_a_wave_gets_no_plain_name():
    assert name_axis({"x": Effect(0 * T, np.sin(12 * T), 1)})[0] == "other"

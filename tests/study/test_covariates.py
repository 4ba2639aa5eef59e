"""Adjusting the verdict for age, sex and hospital, and the cautions on what groups follow."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import f_oneway

from psimf.core.errors import InputError
from psimf.curves.trajectories import Subjects, Trajectories
from psimf.study.fits import artefact_cautions, early_end_cautions, with_covariates


def stays_with(n=None, **given):
    n = n or len(next(iter(given.values())))
    unknown = {"age": np.full(n, np.nan), "sex": np.full(n, None), "hospital": np.full(n, None)}
    columns = {name: np.array(own, unknown[name].dtype) for name, own in given.items()}
    curves = Trajectories.from_rows(np.zeros((n, 1)), np.zeros((n, 1)))
    stays = Subjects(
        replace(curves, covariates=unknown | columns), np.arange(n), np.repeat("S1", n)
    )
    return stays, np.arange(n)


@pytest.mark.parametrize("name", ["age", "sex", "hospital"])
def test_a_covariate_that_the_source_lacks_is_named(name):
    with pytest.raises(InputError, match=f"{name}, which this source does not give"):
        with_covariates(*stays_with(50), [name])


def test_no_level_names_a_hospital_or_holds_few_patients():
    hospitals = np.repeat(["Mercy", "General", "Royal", "Tiny", None], [20, 30, 12, 2, 1])
    curves, [caution] = with_covariates(*stays_with(hospital=hospitals), ["hospital"])
    assert list(curves.covariates["hospital"]) == ["2"] * 20 + ["1"] * 30 + ["others"] * 15
    assert "15 stays" in caution


def test_unknown_values_are_filled_and_counted():
    stays = stays_with(sex=["male"] * 9 + ["female"] * 6 + [None], age=[np.nan] * 7 + [*range(9)])
    curves, cautions = with_covariates(*stays, ["age", "sex"])
    assert (curves.covariates["age"][0], curves.covariates["sex"][-1]) == (4, "male")
    assert "age of 7 stays" in cautions[0]
    assert "sex of <5 stays" in cautions[1]


def test_a_covariate_that_hardly_varies_is_kept_only_for_a_frozen_model():
    stays = stays_with(sex=["male"] * 40 + ["female"] * 3)
    curves, [caution] = with_covariates(*stays, ["sex"])
    assert not curves.covariates
    assert "Not adjusted for sex" in caution
    assert "sex" in with_covariates(*stays, ["sex"], is_frozen=True)[0].covariates


@pytest.mark.parametrize(("n", "count"), [(60, 2), (60, 30), (200, 100), (1000, 5)])
def test_chance_is_not_taken_for_following_the_hospital(n, count):
    rng = np.random.default_rng(0)
    stays = stays_with(hospital=rng.integers(count, size=n).astype(str))
    draws = (1 + (rng.random(n) < 0.2) for _ in range(100))
    assert sum(bool(artefact_cautions(*stays, labels, "subtypes")) for labels in draws) <= 1


@pytest.mark.parametrize("count", [2, 60])
def test_the_share_that_hospitals_explain_is_epsilon_squared(count):
    rng = np.random.default_rng(0)
    hospitals = rng.integers(count, size=600)
    labels = 1 + (rng.random(600) < np.where(hospitals % 2, 0.9, 0.1))
    [caution] = artefact_cautions(*stays_with(hospital=hospitals.astype(str)), labels, "subtypes")
    f = f_oneway(*(labels[hospitals == h] for h in range(count))).statistic
    expected = (f - 1) / (f + (600 - count) / (count - 1))
    assert int(re.search(r"(\d+)%", caution)[1]) == round(100 * expected)


def test_groups_that_follow_a_way_of_measuring_or_an_early_end_are_cautioned():
    rng, (stays, rows) = np.random.default_rng(0), stays_with(400)
    labels = rng.integers(1, 4, 400)
    by_line = np.where(rows < 20, np.nan, rng.beta(np.where(labels == 3, 4, 1), 2))
    ways = {"pressure by a line": by_line, "constant": np.ones(400), "chance": rng.random(400)}
    stays = replace(stays, ways=ways, ends_early=1.0 * (labels == 1))
    way, length = artefact_cautions(stays, rows, labels, "classes")
    f = f_oneway(*(by_line[20:][labels[20:] == k] for k in (1, 2, 3))).statistic
    assert f"explain {(f - 1) / (f + 377 / 2):.0%} " in way
    assert "pressure by a line" in way
    assert "The classes largely follow the length of the curves" in length
    assert not artefact_cautions(stays, rows, rng.permutation(labels), "classes")


@pytest.mark.parametrize(("early", "words"), [(25, []), (26, ["Over a"]), (60, ["Over h"])])
def test_many_early_ends_are_cautioned(early, words):
    stays, rows = stays_with(100)
    cautions = early_end_cautions(replace(stays, ends_early=1.0 * (rows < early)), rows)
    assert [text[:6] for text in cautions] == words

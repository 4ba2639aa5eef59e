"""Against the R package clusterpval 1.0.1, the paper's R scripts and mpmath."""

import json

import numpy as np
import pytest
from support.clusterings import groups

import psimf
from psimf.selective.clustering import make_clusterer


@pytest.fixture(scope="module")
def oracle(reference):
    expected = json.loads((reference / "oracle" / "expected.json").read_text())
    for case in expected["exact"] + expected["cases"]:
        case["X"] = np.loadtxt(
            reference / "oracle" / case["file"], delimiter=",", skiprows=1, ndmin=2
        )
    return expected


def test_exact_linkages_give_the_same_split_set_and_pvalue(oracle):
    assert len(oracle["exact"]) > 90
    for case in oracle["exact"]:
        name = {"ward.D": "ward", "mcquitty": "weighted"}.get(case["linkage"], case["linkage"])
        result = psimf.selective_test(case["X"], name)
        truncation = np.nan_to_num(np.array(case["truncation"], float), nan=np.inf, posinf=np.inf)
        assert groups(result.labels) == groups(np.array(case["labels"]))
        assert result.statistic == pytest.approx(case["statistic"], abs=1e-10)
        np.testing.assert_allclose(result.truncation, truncation, rtol=0, atol=1e-8)
        assert result.pvalue == pytest.approx(case["p_exact"], rel=1e-6, abs=0)
        assert result.log10_pvalue == pytest.approx(case["log10_p_exact"], abs=4e-7)


def test_energy_pvalues(oracle):
    cases = [case for case in oracle["cases"] if case.get("p_energy") is not None]
    assert len(cases) > 10
    for case in cases:
        pvalue = psimf.selective_test(case["X"], "energy").pvalue
        assert pvalue == pytest.approx(case["p_energy"], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("energy", "ward.D_unsquared"), ("complete", "complete"), ("pam", "pam")]
)
def test_splits_match_r(oracle, ours, theirs):
    for case in oracle["cases"]:
        labels = make_clusterer(ours, 2, 0)(case["X"]).labels
        assert groups(labels) == groups(np.array(case["labels"][theirs])), case["file"]

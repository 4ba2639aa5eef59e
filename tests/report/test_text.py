"""What the tables and sentences say."""

import csv
import io

import pandas as pd
import pytest

from psimf.core.files import atomic, write_csv
from psimf.pipeline.settings import resolve
from psimf.report import table1
from psimf.report.answers import answer
from psimf.report.methods import methods_paragraph

COPY = {"synthetic": False, "label": "MIMIC-IV 3.1", "version": "MIMIC-IV 3.1", "cautions": []}
TOO_FEW = {"combination": "S2", "n": 3, "status": "too_few"}


def result(pvalue, log10_pvalue):
    return {
        **dict(combination="S3-1+S1", n=1500, n1=1000, n2=500, statistic=2.0, status="ok"),
        **dict(pvalue=pvalue, log10_pvalue=log10_pvalue, log10_wald_pvalue=-1234.5),
        **dict(standard_error=None, diagnostics={"warnings": {"heavy tails": "Heavy."}}),
    }


def test_tiny_values_are_powers_of_ten_in_every_format(tmp_path):
    tests = [result(1e-5, -5), TOO_FEW]
    write_csv(tmp_path / "t.csv", table1.as_frame(tests))
    first, second = csv.DictReader(io.StringIO((tmp_path / "t.csv").read_text()))
    assert (first["p_wald"], first["n1"], first["p_published"]) == ("3.2e-1235", "1000", "0.0095")
    assert (second["p_wald"], second["status"]) == ("", "too_few")
    assert "1.0e-5 | 3.2e-1235 |      0.0095 | a" in table1.as_markdown(tests, COPY)
    assert r"$3.2 \times 10^{-1235}$" in table1.as_latex(tests, COPY)


def test_a_large_pvalue_is_no_proof_of_absence():
    assert "leaves open whether subtypes exist" in answer(result(0.1, -1), 0.05, {}).sentence


def test_checks_that_disagree_qualify_the_answer():
    row = {"combination": "S3-1+S1", "status": "ok"}
    checks = {
        "stability": [row | {"p_aggregate": 1, "log10_p_aggregate": 0}],
        "calibration": [row | {"warning": "Inflated."}],
        "sensitivity": [row | {"log10_p_selective": value} for value in (-2, -3, -1)],
    }
    found = answer(result(0.01, -2), 0.05, checks)
    assert found.verdict == "Differ, with cautions"
    for part, caution in zip(
        ("heavy", "do not confirm", "Inflated", "1 of 2"), found.cautions, strict=True
    ):
        assert part in caution


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ("ward", "Ward's linkage on squared"),
        ("log_creatinine", "log creatinine"),
        ("finite_sample", "finite-sample"),
        ("first_stay", "first such stay"),
        ("code_ranges", "earlier admission"),
        ("rolling_baseline", "rise of 0.3"),
    ],
)
def test_the_methods_follow_the_settings(variant, words):
    analyses = resolve({})
    assert words in methods_paragraph(analyses[variant], COPY, [])
    assert words not in methods_paragraph(analyses["main"], COPY, [])


def test_csv_text_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"a": ["=1+1", "-5", "@x"], "b": [-1.5, 0, 1]}))
    assert (tmp_path / "t.csv").read_text() == "a,b\n'=1+1,-1.5\n-5,0.0\n'@x,1.0\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "t").write_text("old")
    with pytest.raises(OSError), atomic(tmp_path / "t") as partial:
        partial.write_text("half")
        raise OSError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

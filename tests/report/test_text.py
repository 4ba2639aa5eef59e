"""What the tables and sentences say."""

import csv
import io

import pandas as pd
import pytest

from psimf.core.files import atomic, write_csv
from psimf.pipeline.settings import resolve
from psimf.report import check_tables, table1
from psimf.report.answers import answer
from psimf.report.methods import methods_text
from psimf.report.stages import stage_key
from psimf.sources.registry import SOURCES

COPY = {"synthetic": False, "label": "MIMIC-IV 3.1", "version": "MIMIC-IV 3.1", "cautions": []}
COPY |= {"source": "mimic", "database": "MIMIC-IV"}
TOO_FEW = {"combination": "S2", "n": 3, "status": "too_few"}


def result(pvalue, log10_pvalue):
    return {
        **dict(combination="S3-1+S1", n=1500, n1=1000, n2=500, statistic=2.0, status="ok"),
        **dict(pvalue=pvalue, log10_pvalue=log10_pvalue, log10_wald_pvalue=-1234.5),
        **dict(standard_error=None, diagnostics={"warnings": {"heavy tails": "Heavy."}}),
    }


def test_tiny_values_are_powers_of_ten_in_every_format(tmp_path):
    tests = [result(1e-5, -5), TOO_FEW]
    write_csv(tmp_path / "t.csv", table1.as_frame(tests, COPY))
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
        ("rolling_baseline", "or with a rise of 0.3"),
    ],
)
def test_the_methods_follow_the_settings(variant, words):
    analyses = resolve({})
    assert words in " ".join(methods_text(analyses[variant], COPY, []))
    assert words not in " ".join(methods_text(analyses["main"], COPY, []))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"staging": {"criteria": ["creatinine", "urine"]}}, "below 0.3 mL/kg/h over 24 hours"),
        ({"staging": {"criteria": ["dialysis"]}}, "New dialysis was counted"),
        ({"staging": {"late_high_value": True}}, "later acute rise"),
        ({"staging": {"cut_at_dialysis": True}}, "ended at the first dialysis"),
        ({"staging": {"stage2_ratio": 2.5}}, "other thresholds are set (stage2_ratio)"),
        ({"features": ["bun", "lactate"]}, "BUN and lactate were each embedded"),
    ],
)
def test_the_methods_follow_the_staging_and_the_features(change, words):
    changed, usual = (methods_text(resolve(c)["main"], COPY, []) for c in (change, {}))
    assert words in " ".join(changed)
    assert words not in " ".join(usual)


@pytest.mark.parametrize("source", SOURCES)
def test_the_methods_describe_the_source_that_was_read(source):
    text = methods_text(resolve({})["main"], COPY | {"source": source}, [])[0]
    assert ("50912" in text) == (source == "mimic")
    for words in ("diagnosis strings", "Ages over 89 were taken as 90", "latest revision"):
        assert (words in text) == (source == "eicu")


def test_stages_are_called_kdigos_only_if_they_are():
    staging = resolve({})["main"]["staging"]
    assert "S1 and S2 can hold stays of KDIGO stage 3" in stage_key(staging)
    for change in ({"late_high_value": True}, {"baseline": "rolling"}, {"window_hours": 48}):
        assert "can hold" not in stage_key(staging | change)
        assert "Unlike in KDIGO" in stage_key(staging | change)
    whole = {"baseline": "rolling", "criteria": ["creatinine", "urine", "dialysis"]}
    assert "are KDIGO's" in stage_key(staging | whole)


def test_published_values_stand_beside_their_own_database_only():
    tests, other = [result(0.1, -1)], COPY | {"source": "eicu"}
    for text in (table1.as_markdown(tests, other), table1.as_latex(tests, other)):
        assert "Published" not in text
        assert "0.0095" not in text
    assert table1.as_frame(tests, other)["p_published"].isna().all()


def test_cautions_stay_text():
    copy = COPY | {"cautions": ["5% of a_b & _c_ <b>#1</b> cost $2,\n\\input{x} --y"]}
    assert (
        r"- 5% of a_b \& \_c\_ \<b\>#1\</b\> cost \$2, \\input{x} --y"
        in table1.as_markdown([TOO_FEW], copy).splitlines()
    )
    assert (
        r"5\% of a\_b \& \_c\_ \textless{}b\textgreater{}\#1\textless{}/b\textgreater{} cost "
        r"\$2, \textbackslash{}input\{x\} -{}-y"
    ) in table1.as_latex([TOO_FEW], copy).splitlines()


def test_stability_percentiles_do_not_underflow():
    run = {"p_median": 0.0, "log10_p_median": -400.0, "log10_pvalues": [-400.0]}
    assert check_tables.stability([run])["p_median"].tolist() == ["1.0e-400"]


def test_csv_text_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"a": ["=1+1", "-5", "@x"], "b": [-1.5, 0, 1]}))
    assert (tmp_path / "t.csv").read_text() == "a,b\n'=1+1,-1.5\n-5,0.0\n'@x,1.0\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "t").write_text("old")
    with pytest.raises(OSError), atomic(tmp_path / "t") as partial:
        partial.write_text("half")
        raise OSError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

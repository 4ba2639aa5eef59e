"""What the tables and sentences say."""

import csv
import io
from dataclasses import replace

import pandas as pd
import pytest

from psimf.core.files import atomic, write_csv
from psimf.pipeline.settings import resolve
from psimf.report import files
from psimf.report.answers import answer, table1
from psimf.report.icu_methods import about_study
from psimf.report.methods import methods_text
from psimf.sources.registry import SOURCES
from psimf.study.labels import STAYS_BY_STAGE as WORDS
from psimf.study.results import Dataset, Disclosed, PaperTest, VerdictResult
from psimf.verdict.finding import Finding

DATA = Dataset("MIMIC-IV 3.1", "mimic", "MIMIC-IV", version="MIMIC-IV 3.1")
TOO_FEW = PaperTest("S2", "too_few", 3)


def result(log10_p):
    test = PaperTest("S3-1+S1", "ok", 1500, n1=1000, n2=500, warnings={"heavy tails": "Heavy."})
    return replace(test, log10_p_selective=log10_p, log10_p_wald=-1234.5)


def rows_of(folder, name, data=DATA, **parts):
    write_csv(folder / "t.csv", files.tables(Disclosed(data, WORDS, **parts))[name])
    return list(csv.DictReader(io.StringIO((folder / "t.csv").read_text())))


def methods(settings, data=DATA):
    finding = Finding(90, 90, "gaussian", [90], p_log_concave=1)
    verdict = VerdictResult([90], ["a"], "", [], None, "S1", finding, "", 0.05, [], ["log"], [4], 2)
    results = Disclosed(data, WORDS, [verdict], tests=[TOO_FEW])
    return " ".join(methods_text(results, about_study(settings, data, 4, [])))


def test_tiny_values_are_powers_of_ten_in_every_format(tmp_path):
    tests = [result(-5), TOO_FEW]
    first, second = rows_of(tmp_path, "table1", tests=tests)
    assert (first["p_wald"], first["n1"], first["p_published"]) == ("3.2e-1235", "1000", "0.0095")
    assert (second["p_wald"], second["status"]) == ("", "too_few")
    table = table1(tests, DATA, WORDS)
    assert "1.0e-5 | 3.2e-1235 |      0.0095 | a" in table.markdown()
    assert r"$3.2 \times 10^{-1235}$" in table.latex()
    assert "3.2 &times; 10<sup>-1235</sup>" in table.cells()[1]


def test_a_large_pvalue_is_no_proof_of_absence():
    assert (
        "leaves open whether subtypes exist"
        in answer(result(-1), 0.05, Disclosed(DATA, WORDS)).sentence
    )


def test_checks_that_disagree_qualify_the_answer():
    checks = Disclosed(
        DATA,
        WORDS,
        stability=[{"combination": "S3-1+S1", "log10_p_aggregate": 0}],
        calibration=[{"combination": "S3-1+S1", "warning": "Inflated."}],
        sensitivity=[result(-2), result(-3), result(-1)],
    )
    found = answer(result(-2), 0.05, checks)
    assert "differ more than clustering alone explains" in found.sentence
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
    assert words in methods(analyses[variant])
    assert words not in methods(analyses["main"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"staging": {"criteria": ["creatinine", "urine"]}}, "below 0.3 mL/kg/h over 24 hours"),
        ({"staging": {"criteria": ["dialysis"]}}, "New dialysis was counted"),
        ({"staging": {"late_high_value": True}}, "later acute rise"),
        ({"staging": {"cut_at_dialysis": True}}, "ended at the first dialysis"),
        ({"staging": {"stage2_ratio": 2.5}}, "other thresholds are set (stage2_ratio)"),
        ({"features": ["bun", "lactate"]}, "each curve of BUN and lactate was embedded"),
    ],
)
def test_the_methods_follow_the_staging_and_the_features(change, words):
    changed, usual = (methods(resolve(c)["main"]) for c in (change, {}))
    assert words in changed
    assert words not in usual


@pytest.mark.parametrize("source", SOURCES)
def test_the_methods_describe_the_source_that_was_read(source):
    text = methods(resolve({})["main"], replace(DATA, source=source))
    assert ("50912" in text) == (source == "mimic")
    for words in ("diagnosis strings", "Ages over 89 were taken as 90", "latest revision"):
        assert (words in text) == (source == "eicu")


def test_published_values_stand_beside_their_own_database_only(tmp_path):
    tests, other = [result(-1)], replace(DATA, source="eicu")
    table = table1(tests, other, WORDS)
    for text in (table.markdown(), table.latex()):
        assert "Published" not in text
        assert "0.0095" not in text
    assert rows_of(tmp_path, "table1", other, tests=tests)[0]["p_published"] == ""


def test_cautions_stay_text():
    data = replace(DATA, cautions=["5% of a_b & _c_ <b>#1</b> cost $2,\n\\input{x} --y"])
    table = table1([TOO_FEW], data, WORDS)
    assert (
        r"- 5% of a_b \& \_c\_ \<b\>#1\</b\> cost \$2, \\input{x} --y"
        in table.markdown().splitlines()
    )
    assert (
        r"5\% of a\_b \& \_c\_ \textless{}b\textgreater{}\#1\textless{}/b\textgreater{} cost "
        r"\$2, \textbackslash{}input\{x\} -{}-y"
    ) in table.latex().splitlines()


def test_stability_percentiles_do_not_underflow(tmp_path):
    assert (
        rows_of(tmp_path, "stability", stability=[{"log10_p_median": -400.0}])[0]["p_median"]
        == "1.0e-400"
    )


def test_csv_text_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"a": ["=1+1", "-5", "@x"], "b": [-1.5, 0, 1]}))
    assert (tmp_path / "t.csv").read_text() == "a,b\n'=1+1,-1.5\n-5,0.0\n'@x,1.0\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "t").write_text("old")
    with pytest.raises(OSError), atomic(tmp_path / "t") as partial:
        partial.write_text("half")
        raise OSError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("MOST_PIECES", 23, "up to 23 Gaussian pieces"),
        ("LEAST_DEPTH", 0.21, "under 21% deep"),
        ("TUBE_DEPTH", 0.44, "over 44% deep"),
        ("DEEPEST_BEND", 0.77, "over 77% deep"),
    ],
)
def test_the_methods_follow_the_verdicts_constants(name, value, words, monkeypatch):
    monkeypatch.setattr(f"psimf.verdict.constants.{name}", value)
    assert words in methods(resolve({})["main"])

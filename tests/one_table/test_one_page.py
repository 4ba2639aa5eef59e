"""The classes, the outcome and the page of `psimf test`."""

import io
import json
import re
from contextlib import redirect_stdout

import numpy as np
import pandas as pd
import pytest
from support.browser import seen_in_browser
from support.curves import long_table

import psimf
from psimf.cli import main
from psimf.one_table.inputs import class_names, matched
from psimf.reading.layout import Request
from psimf.reading.reader import read_classes

FEATURE, OUTCOME, NAMES = "<i>k</i> $^$", "<i>died</i> $^$", ["<i>low</i> $^$", "high", "rare"]


def cohort(n=300, gap=0.0):
    """The classes are the halves of one population, but for a class of two."""
    frame, rng = long_table(n, 6, gap), np.random.default_rng(1)
    level = frame.groupby("subject")["value"].mean().to_numpy()
    died = rng.random(n) < 1 / (1 + np.exp(np.median(level) - level))
    each = pd.DataFrame({"group": np.array(NAMES)[1 * (level > np.median(level))]})
    each[OUTCOME], each["days"] = np.where(died, "Yes", "No"), np.where(died, rng.random(n), 1)
    each.loc[:1, "group"], each.loc[2, OUTCOME] = "rare", None
    frame = frame.join(each, on="subject").assign(feature=FEATURE)
    return frame.assign(subject=frame["subject"] + 7_654_000)


def run(folder, frame, *options):
    frame.to_csv(folder / "t.csv", index=False)
    with redirect_stdout(io.StringIO()) as printed:
        code = main(["test", str(folder / "t.csv"), *map(str, options)])
    return code, printed.getvalue()


def text_of(path):
    return re.sub(r'src="data:[^"]*"|<style>.*?</style>', "", path.read_text(), flags=re.DOTALL)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder, frame = tmp_path_factory.mktemp("page"), cohort()
    frame.loc[20, "value"] = 9999
    options = ["--classes", "group", "--outcome", OUTCOME, "--outcome-time", "days", "--json"]
    code, printed = run(folder, frame, *options, "--report", folder / "r.html")
    assert code == 0
    return frame, json.loads(printed), folder / "r.html"


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
def test_json_is_the_librarys_judgement(whole):
    frame, printed, _ = whole
    judged = psimf.Subtypes().fit(frame).judge(frame.groupby("subject")["group"].first())
    assert printed["classes"]["sentence"] == judged.sentence.replace("rare", "unnamed 1")
    assert printed["classes"]["n_groups"] == judged.n_groups == 1
    assert [p["finding"] for p in printed["classes"]["pairs"]] == judged.pairs["finding"].tolist()
    assert "trivially" in printed["outcome"]["notes"][0]
    assert (printed["outcome"]["n"], printed["outcome"]["horizon"]) == ("295 to 299", 1)


def test_the_page_shows_no_row_and_no_small_count_and_keeps_text_as_text(whole):
    text = text_of(whole[2])
    assert not re.search(
        r"<i>|7,?654,?\d\d\d|9999|\brare\b|\bNone\b|\b(stays?|ICU|stage)\b|/tmp", text
    )
    assert "&lt;i&gt;died" in text
    assert "left out of the verdict: &lt;5 of" in text
    assert "unknown outcome or time: &lt;5" in text


def test_the_page_in_a_browser(whole, tmp_path):
    seen = seen_in_browser(whole[2].read_text(), 360, tmp_path)
    assert (seen["overflow"] <= 0, seen["requests"], seen["links"]) == (True, 0, [True] * 4)
    assert len(seen["images"]) >= 4
    assert all(seen["images"])
    assert seen["text"].index("Patients differ") < seen["text"].index("Who was studied")


def test_fitted_classes_of_true_subtypes(tmp_path):
    outputs = ["--report", tmp_path / "r.html", "--labels", tmp_path / "labels.csv"]
    code, printed = run(tmp_path, cohort(200, gap=12), "--fit-classes", 2, *outputs)
    assert code == 0
    assert "The 2 classes are separate" in printed
    assert ">2 separate subtypes.</p>" in text_of(tmp_path / "r.html")
    labels = pd.read_csv(tmp_path / "labels.csv")
    assert sorted(pd.crosstab(labels["class"], labels["subtype"]).stack()) == [0, 0, 100, 100]


def test_a_small_cohort_still_gets_its_page(tmp_path):
    options = ["--classes", "group", "--outcome", OUTCOME, "--report", tmp_path / "r.html"]
    code, printed = run(tmp_path, cohort(9), *options)
    assert code == 0
    assert "too few subjects to judge" in printed
    assert "not shown, as a cluster has fewer than 5" in text_of(tmp_path / "r.html")


@pytest.mark.parametrize(
    ("step", "kept"),
    [("analysis.judge_all", "outcome"), ("results.render_page", "classes")],
)
def test_a_late_fault_loses_no_answer(step, kept, tmp_path, monkeypatch):
    monkeypatch.setattr(f"psimf.one_table.{step}", lambda *_: 1 / 0)
    options = ["--classes", "group", "--outcome", OUTCOME, "--report", tmp_path / "r.html"]
    code, printed = run(tmp_path, cohort(9), *options, "--json")
    assert code == 1
    assert {"subtypes", "pvalue", kept} <= json.loads(printed).keys()
    assert (tmp_path / "r.html").exists() == (kept == "outcome")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--fit-classes 1", "give auto, or 2 to 12"),
        ("--fit-classes 13", "give auto, or 2 to 12"),
        ("--classes subject", "60 different classes"),
        ("--classes value", "varies within a subject"),
        ("--classes absent", "no column 'absent'"),
        ("--classes-file t.csv", "no column 'class'"),
        ("--classes-file other.csv", "No subject of --classes-file"),
        ("--classes-file other.csv --labels other.csv", "would overwrite the file of classes"),
        ("--outcome group", "neither yes nor no"),
        ("--outcome never", "never yes, or never no"),
        ("--outcome-time days", "needs --outcome"),
        ("--outcome died --outcome-time never", "No subject has any time at risk"),
        ("--outcome died --outcome-time group", "no plain numbers"),
        ("--outcome died --outcome-time death_day", "Subjects with an outcome but no"),
        ("--report t.csv", "ends in .html"),
        ("--report t.csv/r.html", "no folder that can be written to"),
    ],
)
def test_faults_are_named_before_computing(options, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("psimf.Subtypes.fit", None)
    (tmp_path / "other.csv").write_text("subject,class\n1,1\n2,2\n")
    frame = cohort(60).assign(never=0, died=lambda f: f["days"] < 1)
    frame["death_day"] = frame["days"].where(frame["died"])
    assert run(tmp_path, frame, *options.split())[0] == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "subjects", "expected"),
    [
        (
            '"","ID","class","prob1"\n"1",7,2,0.1\n"2",1e+05,1,0.9\n"3",8,NA,NA\n',
            ["007", "8", "100000"],
            {"007": "2", "100000": "1"},
        ),
        ("Subject;Class\na;fast\nb;slow\n", ["b", "a"], {"a": "fast", "b": "slow"}),
        ("id,class\n1.1,0\n1.10,1\n", ["1.10", "1.1"], {"1.1": "0", "1.10": "1"}),
        ("id,class\n5,1\n6,2\n5,1\n", [6, 5], {5: "1", 6: "2"}),
    ],
)
def test_a_file_of_classes_as_it_is_saved(text, subjects, expected, tmp_path):
    (tmp_path / "c.csv").write_text(text)
    classes = matched(
        read_classes(tmp_path / "c.csv", Request(subject="id")), pd.Index(subjects), ""
    )
    assert class_names(classes, "").to_dict() == expected


@pytest.mark.parametrize(
    ("step", "missing"),
    [("Subtypes.fit", "No verdict could be reached"), ("PSIMF.fit", "There is no p-value")],
)
def test_one_answer_is_enough_for_a_page(step, missing, tmp_path, monkeypatch):
    monkeypatch.setattr(f"psimf.{step}", lambda *_: 1 / 0)
    assert run(tmp_path, cohort(9), "--classes", "group", "--report", tmp_path / "r.html")[0] == 1
    assert missing in text_of(tmp_path / "r.html")

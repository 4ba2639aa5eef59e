"""The typed results on their way through JSON, and the page's sections without any database."""

import re
from dataclasses import replace

import numpy as np
import pytest

from psimf.core.errors import InputError
from psimf.curves.trajectories import Subjects, Trajectories
from psimf.pipeline.settings import resolve
from psimf.report.answers import verdict_table
from psimf.report.methods import About
from psimf.report.page import render_page
from psimf.study.fits import find_subtypes
from psimf.study.labels import Words
from psimf.study.replication import Applied, load_shared_model
from psimf.study.results import (
    Dataset,
    Disclosed,
    Groups,
    ModelContext,
    OutcomeRow,
    Outcomes,
    PaperTest,
    VerdictResult,
    as_plain,
    read_result,
    write_result,
)
from psimf.verdict.model import save_model


@pytest.fixture(scope="module")
def two_hospitals():
    """One population, measured 8 SD higher in the second hospital."""
    rng, n = np.random.default_rng(0), 300
    second = np.arange(n) % 2
    values = 20 + (8 * second + rng.normal(size=n))[:, None] + 0.3 * rng.normal(size=(n, 6))
    curves = Trajectories.from_rows(np.sort(rng.random((n, 6))), values)
    hospitals = {"hospital": np.array(["Mercy", "Royal"], object)[second]}
    return Subjects(replace(curves, covariates=hospitals), np.arange(n), np.repeat("all", n))


@pytest.fixture(scope="module")
def judged(two_hospitals):
    return find_subtypes("all", two_hospitals, {})


def test_a_result_comes_back_from_json_as_it_was(judged, tmp_path):
    write_result(tmp_path / "result.json", judged[1])
    back = read_result(VerdictResult, tmp_path / "result.json")
    assert as_plain(back) == as_plain(judged[1])
    assert back.evidence.density.hidden_share == judged[1].evidence.density.hidden_share


def test_adjusting_for_the_hospital_removes_its_subtypes(two_hospitals, judged):
    verdict, result = find_subtypes("all", two_hospitals, {"adjust": ["hospital"]})
    assert (judged[1].has_subtypes, result.has_subtypes) == (True, False)
    assert "Mercy" not in str(as_plain(verdict.model))
    elsewhere = replace(two_hospitals.curves, covariates={"hospital": np.full(300, None)})
    applied = Applied.to(
        replace(two_hospitals, curves=elsewhere), "all", verdict.model, ModelContext()
    )
    assert applied.first.adjusted_for == ["hospital"]
    assert len(applied.labels) == 300


def test_the_sections_need_no_database_and_keep_text_as_text(judged):
    name = "<i>all</i>"
    found, test = replace(judged[1], combination=name), PaperTest(name, "too_few", 3)
    rows = [OutcomeRow(name, "subtypes", "<i>relapse</i>", k, at_risk=9, events=0) for k in (1, 2)]
    groups = Groups([], [], [], [], [], [], Outcomes(rows))
    results = Disclosed(Dataset("<i>mine</i>.csv"), Words(), [found], groups=groups, tests=[test])
    settings = {name: resolve({})["main"][name] for name in ("method", "subtypes")}
    about = About("<i>Title</i>", settings, "<i>A</i> paragraph.", ["<i>k</i>"], "All count.")
    files = render_page(results, about, {f"subtypes/{name}": b""})
    html = files["report.html"]
    assert not any("<i>" in text for text in files.values())
    assert "&lt;i&gt;relapse" in files["tables.html"] and r"\textless{}i" in files["tables.tex"]
    assert "&lt;i&gt;relapse" in html
    assert not re.search(r"(?i)\b(stages?|kdigo|creatinine|icu|None)\b", html.replace("none", ""))
    for text in (html, verdict_table([found], results.dataset, results.words).markdown()):
        assert "largely follow the hospital" in text


def test_a_model_of_the_first_release_keeps_its_context(judged, tmp_path):
    row = dict(combination="S2", grouping="subtypes", outcome="hospital_death", group=1, n=50)
    row |= dict(left_out="<5", at_risk="46 to 49", events=9, p_adjusted="1.0e-400", note="Masked.")
    context = dict(combination="S2", data="MIMIC-IV 3.1", settings={"a": 1}, outcomes=[row])
    save_model(tmp_path / "old.json", judged[0].model, context)
    found = load_shared_model(tmp_path / "old.json")[1]
    [own] = found.outcomes
    assert (found.data, own.at_risk, own.events) == ("MIMIC-IV 3.1", "46 to 49", 9)
    assert own.notes[0] == "Masked."
    assert "0.1.0" in own.notes[1]
    save_model(tmp_path / "bad.json", judged[0].model, {"outcomes": [3]})
    with pytest.raises(InputError, match="damaged"):
        load_shared_model(tmp_path / "bad.json")

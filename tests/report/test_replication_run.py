"""Two synthetic copies of one population, through the workflow. Two stages are planted subtypes."""

import html
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from support.runs import run

from psimf.cohort.stays import read_stays
from psimf.core.errors import InputError
from psimf.pipeline.saved_models import find_saved_models
from psimf.pipeline.settings import resolve
from psimf.sources.eicu.synthetic import write_synthetic_eicu
from psimf.sources.mimic.synthetic import write_synthetic_copy
from psimf.study.replication import Applied, load_shared_model
from psimf.verdict.membership import Cut
from psimf.verdict.model import load_model, save_model

pytestmark = pytest.mark.xdist_group("replication run")
PLANTED, CONTINUUM = "S1+S3-2", "S2"
SETTINGS = {"combinations": [PLANTED, CONTINUUM], "sensitivity": {}}


def read(path):
    return pd.read_csv(path, index_col="combination")


def copies(folder):
    return "--mimic", folder / "mimic", "--eicu", folder / "eicu"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replication")
    write_synthetic_copy(folder / "mimic", 8000, 0, labs=150_000, vitals=False)
    write_synthetic_eicu(folder / "eicu", 8000, 0)
    run(folder / "both", "results/report.html", *copies(folder), settings=SETTINGS)
    return folder / "both/results"


def test_planted_subtypes_replicate(results):
    table = read(results / "replication.csv")
    assert table["conclusion"].tolist() == ["replicated", "no_subtypes"]
    assert table["first_verdict"].equals(read(results / "subtypes.csv")["verdict"])
    frozen, afresh = (
        pd.read_parquet(results / f"restricted/eicu/analyses/main/{kind}/{PLANTED}.parquet")
        for kind in ("frozen", "subtypes")
    )
    agreement = adjusted_rand_score(frozen["subtype"], afresh["subtype"])
    assert table.loc[PLANTED, "agreement"] == pytest.approx(agreement)
    stages = frozen.merge(pd.read_parquet(results / "restricted/eicu/analyses/main/stays.parquet"))
    assert adjusted_rand_score(stages["stage"], stages["subtype"]) > 0.6
    hospitals = read(results / "replication_hospitals.csv").loc[PLANTED]
    assert hospitals["n"].sum() == len(frozen)
    assert read(results / "replication_outcomes.csv")["source"].nunique() == 2


def test_the_page_leads_with_table_1_and_our_verdict(results):
    page = html.unescape((results / "report.html").read_text())
    first = read(results / "subtypes.csv").loc[PLANTED, "sentence"].split("(")[0]
    parts = ("Table 1. Tests", ">Our verdict</th>", "<img", first, "Validation: replicated")
    places = [page.index(text) for text in parts]
    assert places == sorted(places)
    assert "turn up in synthetic eICU" in page


def test_a_saved_cut_through_a_continuum_does_not_replicate(results, tmp_path):
    models = shutil.copytree(results / "models", tmp_path / "private models")
    model, context = load_model(models / f"{CONTINUUM}.json")
    n = model.finding.n
    claim = replace(
        model.finding, verdict="overlapping", sizes=[n - n // 2, n // 2], separation=2.7
    )
    halves = Cut(0, model.probe.direction, np.array([-0.8, 0.8]), np.array([0.5, 0.5]), 1, 0.36)
    context["settings"]["cohort"]["min_age"] = 40
    cut_in_two = replace(model, finding=claim, cuts=[halves], groups=[0, 1])
    save_model(models / f"{CONTINUUM}.json", cut_in_two, context)

    # A copy of the run, which spares staging the copies again. Now both are second sources.
    folder = shutil.copytree(results.parent, tmp_path / "again", symlinks=True)
    settings = SETTINGS | {"replication": {"model": str(models)}}
    output = run(folder, "results/replication.csv", *copies(results.parents[1]), settings=settings)
    table = read(folder / "results/replication.csv").query("second_data == 'synthetic eICU'")
    assert table["conclusion"].tolist() == ["replicated", "not_replicated"]
    assert table.loc[PLANTED].equals(read(results / "replication.csv").loc[PLANTED])
    assert "other settings: cohort.min_age" in output
    assert "learned on synthetic MIMIC-IV too" in output


def test_a_model_applies_to_a_source_with_no_such_stays(results):
    stays = read_stays(results / "restricted/eicu/analyses/main/stays.parquet", 168, True)
    saved = load_shared_model(results / f"models/{PLANTED}.json")
    applied = Applied.to(replace(stays, strata=np.full(len(stays.strata), "S2")), PLANTED, *saved)
    frozen = applied.result(applied.labels)
    assert (sum(frozen.sizes), frozen.p_log_concave) == (0, None)
    assert applied.hospitals(pd.Series()) == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"features": ["bun"]}, "but this run has BUN"),
        ({"staging": {"window_hours": 96}}, "from day 0 to 4"),
        ({"combinations": ["S3-2"]}, "no model of these combinations"),
        ({"replication": {"model": "results/models"}}, "inside results/"),
        ({"replication": {"model": "nowhere"}}, "does not exist"),
    ],
)
def test_models_that_do_not_fit_are_refused(results, change, words):
    settings = SETTINGS | {"replication": {"model": str(results / "models")}} | change
    with pytest.raises(InputError, match=words):
        find_saved_models(resolve(settings)["main"])

"""The open demos: one study after another in the same folder. The tests run in this order."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from support.runs import TABLE1, run
from support.vitals import eicu_with_vitals, hourly_vitals, mimic_with_vitals

pytestmark = pytest.mark.xdist_group("demo run")
OF_KIDNEYS = (
    r"(?i)kdigo|creatinine|kidney inj|published p|_published|\bS[123]\b|by_stage|\bstages\b"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module")
def temperature(reference, tmp_path_factory):
    """The options of the ready study, on both demos with their real vital signs."""
    data = tmp_path_factory.mktemp("private")
    mimic = mimic_with_vitals(reference, data / "mimic")
    eicu = eicu_with_vitals(reference, data / "eicu", hourly_vitals(reference))
    return "--mimic", mimic, "--eicu", eicu, "--configfile", "sepsis-temperature"


def shareable_texts(folder):
    for path in (folder / "results").rglob("*"):
        if "restricted" not in path.parts:
            is_text = path.is_file() and path.suffix not in (".png", ".pdf")
            text = re.sub(r"base64,[\w+/=]+", "", path.read_text()) if is_text else ""
            yield f"{path.relative_to(folder)}\n{text}"


def test_the_demo_gives_the_reference_stages_and_table(reference, demo, folder):
    """The reference is a separate implementation in pandas."""
    run(folder, "--mimic", demo)
    stays = pd.read_parquet(folder / "results/restricted/stages.parquet")
    expected = pd.read_csv(reference / "oracle/demo_stages.csv").sort_values(
        "stay_id", ignore_index=True
    )
    assert len(stays) == 49
    pd.testing.assert_frame_equal(stays[expected.columns], expected, check_dtype=False)

    expected = pd.read_csv(reference / "oracle/demo_table1.csv")
    table1 = pd.read_csv(folder / TABLE1)[expected.columns]
    pd.testing.assert_frame_equal(table1, expected, rtol=0, atol=1e-6)

    provenance = (folder / "results/provenance.json").read_text()
    assert json.loads(provenance)["data"]["version"] == "MIMIC-IV demo 2.2"
    page = (folder / "results/report.html").read_text()
    assert "Checks run: diagnostics." in page
    assert "SYNTHETIC" not in page
    assert "search for subtypes was not run" in page and "No groups could be compared" in page
    assert not re.search("mixed model was fitted|held-out stays|S1 subtypes", page)
    assert demo.name not in page + provenance
    characteristics = pd.read_csv(folder / "results/characteristics.csv")
    assert characteristics.query("age != 'masked'")["stages"].tolist() == ["S3-1"]


def test_a_temperature_study_follows_and_leaves_no_word_of_the_first(temperature, folder):
    output = run(folder, *temperature)
    assert "Are the classes separate?" in output
    for text in (output.partition("**Table 1")[2], *shareable_texts(folder)):
        assert not re.findall(OF_KIDNEYS, text), text[:60]

    results = folder / "results/eicu"
    curves = pd.read_parquet(folder / "results/restricted/eicu/curves.parquet")
    assert list(curves) == ["stay_id", "feature", "hours", "value"]
    assert [curves["stay_id"].nunique()] == pd.read_csv(results / "subtypes.csv")["n"].tolist()
    assert pd.read_csv(results / "classes.csv")["n_classes"].tolist() == [4, 2]
    assert pd.read_csv(results / "axes.csv")["p50"].between(36, 38).all()
    assert "death_28_days" in set(pd.read_csv(results / "outcomes.csv")["outcome"])
    assert len(pd.read_csv(folder / "results/replication.csv")) == 1
    page = (results / "report.html").read_text()
    assert page.index("<img") < page.index("<nav>")
    assert "Patients differ" in page[: page.index("<nav>")]


def test_labels_come_back_to_be_judged_and_a_changed_file_renews_them(temperature, folder):
    curves = pd.read_parquet(folder / "results/restricted/eicu/curves.parquet")
    means = curves.groupby("stay_id")["value"].mean()
    labels = pd.Series(np.where(means > means.median(), "warm", "cool"), means.index, name="class")
    unknown = pd.Series("warm", pd.RangeIndex(7, name="stay_id"), name="class")
    file, results = folder / "secret labels.csv", folder / "results/eicu"
    pd.concat([labels[6:], unknown]).to_csv(file)
    settings = {"classes": {"fit": None, "file": {"eicu": file.name}}}
    run(folder, "results/eicu/outcomes.csv", *temperature, settings=settings)

    judged = pd.read_csv(results / "classes.csv", index_col="grouping").loc["given"]
    assert (judged["n_classes"], judged["n_groups"]) == (2, 1)
    assert "does not analyse: 7." in judged["cautions"]
    assert "given no class: 6." in judged["cautions"]
    described = pd.read_csv(results / "class_characteristics.csv", index_col="class")
    assert described["n"].to_dict() == labels[6:].value_counts().to_dict()
    assert not (results / "class_models.csv").exists()
    assert not any("secret" in text for text in shareable_texts(folder))

    labels.to_csv(file)
    planned = run(
        folder,
        "results/restricted/eicu/analyses/main/classes.json",
        "-n",
        *temperature,
        settings=settings,
    )
    assert set(re.findall(r"rule (\w+):", planned)) == {"remove_outdated", "judge_classes"}

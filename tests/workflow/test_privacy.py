"""Rare categories and small groups are planted, and sought in every file that may be shared."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from support.runs import run

from psimf import LatentClasses, PsimfWarning, Subtypes
from psimf.cli import main

pytestmark = [
    pytest.mark.xdist_group("privacy"),
    pytest.mark.filterwarnings("ignore::psimf.PsimfWarning"),
]
N, HOURS = 300, np.arange(2.0, 24, 3)
SECRET = "zebra"


def cohort():
    """Two plain subtypes. Each rare entry has the word SECRET, and one value is wild."""
    rng, stay = np.random.default_rng(0), np.arange(N)
    level = rng.normal(5 + 12 * (stay % 2), 1)
    stays = pd.DataFrame({"stay_id": stay, "subject_id": stay, "age": 60, "female": stay % 3 == 0})
    stays["hospital_id"] = np.where(stay < 150, "north", "south")
    stays["class"] = np.where(stay % 2, "high", "low")
    # One patient has six stays, so that a count of stays would not find them rare.
    stays.loc[:5, ["subject_id", "hospital_id", "class"]] = 0, f"{SECRET}-home", f"{SECRET} sign"
    values = rng.normal(level[:, None], 0.3, (N, len(HOURS)))
    values[9, 3] = 45
    rows = {"stay_id": stay.repeat(len(HOURS)), "hours": np.tile(HOURS, N), "value": values.ravel()}
    return stays, pd.DataFrame(rows).assign(feature="score")


def texts(folder):
    """The words of each file, and of each figure that is a PDF."""
    for file in folder.rglob("*.*"):
        if "restricted" in file.parts or file.suffix == ".png" or not file.is_file():
            continue
        name = file.relative_to(folder).as_posix()
        if file.suffix != ".pdf":
            yield name, re.sub(r"base64,[\w+/=]+", "", file.read_text())
        elif shutil.which("pdftotext"):
            yield (
                name,
                subprocess.check_output(["pdftotext", file, "-"], text=True),
            )


def assert_nothing_rare(folder):
    for name, text in texts(folder):
        assert SECRET not in text.lower(), name
        assert not re.search(r'(verdict|own curve): [1-4]\b|"n_wild": [1-4]\b', text), name


def test_the_workflow(tmp_path):
    (stays, rows), data = cohort(), tmp_path / "data"
    data.mkdir()
    # But for two stays, the strata are the subtypes.
    stays["stratum"] = np.where(
        (stays["stay_id"] % 2 == 1) | stays["stay_id"].isin([10, 12]), "a", "b"
    )
    stays.to_csv(data / "stays.csv", index=False)
    rows.loc[len(rows)] = 7, 3.0, 1, f"{SECRET} test"
    rows.to_csv(data / "measurements.csv", index=False)
    settings = {
        "hospital": str(data),
        "cohort": {"stays": str(data / "stays.csv"), "exclude": []},
        "features": ["score"],
        "labs": {"score": {"unit": ""}},
        "staging": {"criteria": [], "window_hours": 24, "min_values": 3},
        "subtypes": {"adjust": ["hospital"]},
        "classes": {"fit": 2, "file": str(data / "stays.csv")},
    }
    run(tmp_path / "run", settings=settings)
    assert_nothing_rare(tmp_path / "run/results")
    results = tmp_path / "run/results/hospital"
    found = dict(texts(results))
    assert pd.read_csv(results / "subtypes.csv")["n_subtypes"].tolist() == [2]
    assert "<5 of" in found["subtypes.csv"] and "unnamed 1" in found["classes.csv"]
    assert pd.read_csv(results / "subtype_curves.csv").empty
    assert pd.read_csv(results / "class_curves.csv").empty
    assert json.loads(found["models/all.json"])["model"]["curve_rows"] == []
    for figure in ("figures/subtypes/all.pdf", "figures/fitted/all/2.pdf"):
        assert not shutil.which("pdftotext") or "Withheld" in found[figure]
    counts = pd.read_csv(results / "value_counts.csv", dtype=str)["rows"]
    assert "<5" in counts.tolist() and not counts.isin([*"1234"]).any()


def long_table():
    stays, rows = cohort()
    return rows.merge(stays).rename(columns={"stay_id": "subject", "hours": "time"})


@pytest.mark.parametrize("kind", [Subtypes, LatentClasses])
def test_a_saved_model(kind, tmp_path):
    frame = long_table()
    model = kind(*[2] * (kind is LatentClasses), adjust=["hospital_id"], patient="subject_id")
    model.fit(frame).save(tmp_path / "model.json")
    assert_nothing_rare(tmp_path)
    assert SECRET not in json.dumps(model.summary())
    with pytest.warns(PsimfWarning, match="rare or absent in the model's cohort.*: 6"):
        labels = kind.load(tmp_path / "model.json").predict(frame)
    assert labels.tolist() == model.labels_.tolist()


def test_the_commands_page(tmp_path):
    long_table().to_csv(tmp_path / "t.csv", index=False)
    options = ["--adjust", "hospital_id", "--patient", "subject_id", "--classes", "class"]
    options += ["--outcome", "female", "--labels", tmp_path / "labels.csv"]
    options += ["--report", tmp_path / "shared/page.html"]
    assert main(["test", *map(str, [tmp_path / "t.csv", *options])]) == 0
    assert_nothing_rare(tmp_path / "shared")
    assert SECRET in (tmp_path / "labels.csv").read_text()

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.manual import run_examples


def write_as_physionet(rows, stays, name):
    """A file for each stay, with times as HH:MM, and one of outcomes, with -1 for unknown."""
    (folder := Path(f"set-{name}")).mkdir()
    lines = {k: f"Time,Parameter,Value\n00:00,Age,{age}\n" for k, age in stays["Age"].items()}
    for row in rows.itertuples():
        lines[row.subject] += f"{row.time // 60:02}:{row.time % 60:02},{row.feature},{row.value}\n"
    for subject, text in lines.items():
        (folder / f"{subject}.txt").write_text(text)
    outcomes = stays[["SOFA", "In-hospital_death"]].fillna(-1).astype(int)
    outcomes.to_csv(f"Outcomes-{name}.txt", index_label="RecordID")


def test_the_tutorial_prints_what_it_shows(reference, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        stem = reference / f"data/challenge-2012/set-{name}"
        rows = pd.read_csv(f"{stem}.csv.gz").query("feature in ('Lactate', 'BUN')")
        write_as_physionet(rows, pd.read_csv(f"{stem}-stays.csv", index_col="subject"), name)
    added = run_examples("docs/tutorial.md")["table"]("added_value").set_index("added")
    assert added.loc["the fitted classes", "over_last_upper"] < 0


@pytest.mark.slow
def test_the_tutorial_finds_no_subtypes_in_a_simulated_continuum(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, n, visits = np.random.default_rng(0), 400, 6
    for name in "ab":
        level, fall = rng.gamma(3, 0.3, (n, 1)), rng.normal(0.5, 0.5, (n, 1))
        minutes = np.arange(visits) * 480 + rng.integers(0, 481, (n, visits))
        values = np.exp(rng.normal(level - fall * (minutes / 2880 - 0.5), 0.1)).round(2)
        rows = pd.DataFrame({"time": minutes.ravel(), "value": values.ravel()})
        rows = rows.assign(subject=130_000 + rows.index // visits, feature="Lactate")
        stays = pd.DataFrame({"In-hospital_death": rng.binomial(1, level[:, 0] / 4)})
        stays = stays.assign(Age=rng.integers(20, 90, n), SOFA=rng.integers(0, 20, n))
        write_as_physionet(rows, stays.set_axis(rows["subject"].unique()), name)
        if name == "a":
            first, levels = rows[["time", "value"]] / [60, 1], level[:, 0]

    names = run_examples("docs/tutorial.md", check_output=False)
    np.testing.assert_allclose(names["lactate"][["time", "value"]], first)
    assert names["search"].n_classes_ > 3 and names["model"].n_subtypes_ == 1
    assert set(names["table"]("classes")["n_groups"]) == {1}
    assert names["table"]("axes")["name"][0] == "level"
    assert np.corrcoef(names["scores"]["score_1"], levels)[0, 1] > 0.9

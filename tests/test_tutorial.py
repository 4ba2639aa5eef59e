import numpy as np
import pandas as pd
from support.manual import run_examples


def write_as_physionet(rows, died, folder):
    """A file for each stay, with times as HH:MM, and one file of outcomes."""
    (folder / "set-a").mkdir()
    lines = {subject: f"Time,Parameter,Value\n00:00,RecordID,{subject}\n" for subject in died.index}
    for row in rows.itertuples():
        lines[row.subject] += f"{row.time // 60:02}:{row.time % 60:02},{row.feature},{row.value}\n"
    for subject, text in lines.items():
        (folder / "set-a" / f"{subject}.txt").write_text(text)
    died.rename("In-hospital_death").rename_axis("RecordID").to_csv(folder / "Outcomes-a.txt")


def test_the_tutorial_prints_what_it_shows(reference, tmp_path, monkeypatch):
    data = reference / "data" / "challenge-2012"
    rows = pd.read_csv(data / "set-a.csv.gz").query("feature in ('Lactate', 'BUN')")
    stays = pd.read_csv(data / "set-a-stays.csv", index_col="subject")
    write_as_physionet(rows, stays["In-hospital_death"], tmp_path)
    monkeypatch.chdir(tmp_path)
    assert run_examples("docs/tutorial.md")["judged"].n_groups == 1


def test_the_tutorial_finds_no_subtypes_in_a_simulated_continuum(tmp_path, monkeypatch):
    rng, n, visits = np.random.default_rng(0), 400, 6
    level, fall = rng.gamma(3, 0.3, (n, 1)), rng.normal(0.5, 0.5, (n, 1))
    minutes = np.arange(visits) * 480 + rng.integers(0, 481, (n, visits))
    values = np.exp(rng.normal(level - fall * (minutes / 2880 - 0.5), 0.1)).round(2)
    rows = pd.DataFrame({"time": minutes.ravel(), "feature": "Lactate", "value": values.ravel()})
    rows["subject"] = 130_000 + rows.index // visits
    died = pd.Series(rng.binomial(1, level[:, 0] / 4), rows["subject"].unique())
    write_as_physionet(rows, died, tmp_path)
    monkeypatch.chdir(tmp_path)

    names = run_examples("docs/tutorial.md", check_output=False)
    np.testing.assert_allclose(
        names["lactate"][["time", "value"]], rows[["time", "value"]] / [60, 1]
    )
    assert names["search"].n_classes_ > 3
    assert names["model"].n_subtypes_ == names["judged"].n_groups == 1
    assert names["axes"]["name"].iloc[0] == "level"
    assert np.corrcoef(names["level"], level[:, 0])[0, 1] > 0.9
    assert len(list(tmp_path.glob("lactate_*.png"))) == 4

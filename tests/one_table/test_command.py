import json

import pandas as pd
import pytest
from support.curves import long_table

import psimf
from psimf.cli import main

FRAME = long_table(gap=30)


@pytest.fixture
def file(tmp_path):
    frame = FRAME.assign(age=FRAME["subject"] + 20, family=FRAME["subject"].clip(upper=49))
    frame = frame.assign(ward=frame["subject"].where(frame["subject"] > 0) % 3)
    frame = frame.assign(subject="=id" + FRAME["subject"].astype(str).str.zfill(2))
    frame.rename(columns={"value": "Serum Na"}).to_csv(tmp_path / "labs.csv", index=False)
    return [str(tmp_path / "labs.csv"), "--value", "serum_na"]


def test_json_is_the_librarys_result(file, capsys):
    assert main(["test", *file, "--json", "--clustering", "ward", "--n-basis", "4"]) == 0
    printed = json.loads(capsys.readouterr().out)
    expected = psimf.PSIMF(4, "ward").fit(FRAME).result_
    for name in ("n", "n1", "n2", "statistic", "pvalue", "log10_pvalue", "wald_pvalue"):
        assert printed[name] == pytest.approx(getattr(expected, name))


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_failed_check_of_the_verdict_loses_no_answer(file, jobs, monkeypatch, capsys):
    def fail(model):
        raise MemoryError

    monkeypatch.setattr(psimf.Subtypes, "detectable_separation", fail)
    assert main(["test", *file, "--json", "--checks", "--runs", "2", "--jobs", jobs]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["subtypes"]["n"] == printed["n"]
    assert any("could not be found. Out of memory" in text for text in printed["warnings"])


@pytest.mark.parametrize("fault", [OSError("disk full"), RuntimeError(), KeyboardInterrupt()])
@pytest.mark.parametrize("step", ["psimf.diagnose", "psimf.cli.test._save_labels"])
def test_a_late_fault_loses_no_answer(file, step, fault, tmp_path, monkeypatch, capsys):
    def fail(*_):
        raise fault

    monkeypatch.setattr(step, fail)
    assert main(["test", *file, "--json", "--labels", str(tmp_path / "labels.csv")]) != 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["subtypes"]["n"] == printed["n"] == 60


def test_covariates_and_scales_reach_the_verdict_alone(tmp_path, monkeypatch, capsys):
    fit, given = psimf.Subtypes.fit, []
    monkeypatch.setattr(psimf.Subtypes, "fit", lambda *both: given.extend(both) or fit(*both))
    frame = FRAME.assign(value=FRAME["value"] + 100, age=FRAME["subject"] + 20.5)
    frame = frame.assign(k=frame["value"][::-1].to_numpy(), sex=FRAME["subject"] % 2)
    frame.replace({"sex": {0: "f", 1: "m"}}).to_csv(path := tmp_path / "t.csv")
    options = "--value value --value k --adjust sex --adjust age --scale K=log --scale raw"
    assert main(["test", str(path), *options.split()]) == 0
    model, table = given
    assert (model.adjust, model.scale) == (["sex", "age"], {"k": "log", "value": "raw"})
    subjects = table["subject"].astype(int)
    assert (table["age"] == subjects + 20.5).all()
    assert ((table["sex"] == "m") == subjects % 2).all()
    verdict, test = capsys.readouterr().out.split("\n\n")[:2]
    assert "k: {}, value: {}".format(*model.summary()["scales"]) in verdict
    assert "not adjusted" in test


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_checks_labels_and_plots(file, form, tmp_path, capsys):
    outputs = ["--labels", str(tmp_path / "labels.csv"), "--plots", str(tmp_path / "plots")]
    checks = ["--checks", "--runs", "5", "--patient", "family", "--describe", "age"]
    assert main(["test", *file, *form, *outputs, *checks, "--max-depth", "2"]) == 0
    printed = capsys.readouterr().out.lower()
    for part in (
        "diagnostics",
        "stability",
        "calibration",
        "sensitivity",
        "give more than",
        "34.5",
    ):
        assert part in printed
    assert pd.read_csv(tmp_path / "labels.csv")["subject"][0] == "'=id00"  # not a formula
    assert len(list((tmp_path / "plots").glob("*.png"))) == 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--features", "BUN"], "no feature 'BUN'"),
        (["--clustering", "wardd"], "choose one of"),
        (["--describe", "time"], "varies within a subject"),
        (["--labels", "labs.csv"], "overwrite the input"),
        (["--labels", "."], "name a file"),
        (["--plots", "labs.csv/plots"], "correct --plots"),
        (["--runs", "0"], "--runs is 0"),
        (["--jobs", "0"], "n_jobs is 0"),
        (["--basis", "spline"], "choose one of"),
        (["--pair", "1", "1"], "two different"),
        (["--patient", "ward"], "no 'ward': 1"),
        (["--adjust", "ward"], "no 'ward' to adjust for: 1"),
        (["--adjust", "time"], "varies within a subject"),
        (["--adjust", "subject"], "neither numbers alone nor a few categories"),
        (["--scale", "logit"], "choose one of: auto, raw"),
        (["--scale", "urea=log"], "'urea' is none of"),
    ],
)
def test_errors_come_first_in_one_line(file, arguments, message, capsys, tmp_path, monkeypatch):
    for model in (psimf.Subtypes, psimf.PSIMF):
        monkeypatch.setattr(model, "fit", lambda *_: pytest.fail("computed before checking"))
    monkeypatch.chdir(tmp_path)
    assert main(["test", *file, *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize("features", [["Creatinine"], ["BUN", "Creatinine", "HCO3"]])
def test_real_laboratory_values(reference, features, capsys):
    path = reference / "data" / "challenge-2012" / "set-a-labs.csv"
    assert main(["test", str(path), "--json", "--min-visits", "5", "--features", *features]) == 0
    printed = json.loads(capsys.readouterr().out)
    visits = pd.read_csv(path).groupby(["subject", "feature"])["time"].nunique().unstack()[features]
    assert printed["n"] == (visits >= 5).all(axis=1).sum()
    left_out = printed["left_out"]["subjects_with_too_few_visits"]
    assert printed["n"] + left_out == len(visits)
    assert printed["log10_wald_pvalue"] < -50 < printed["log10_pvalue"]


def test_warnings_stand_beside_the_p_value_and_in_the_json(tmp_path, capsys):
    coded = FRAME.assign(value=FRAME["value"].mask(FRAME.index % 100 == 0, -999))
    coded.assign(time=45000 + FRAME["subject"] + FRAME["time"]).to_csv(path := tmp_path / "t.csv")
    assert main(["test", str(path), "--json"]) == 0
    cautions = json.loads(capsys.readouterr().out)["warnings"]
    for part in ("--na-values -999", "spreadsheet dates", "--align", "a sample of only"):
        assert part in " ".join(cautions)
    assert main(["test", str(path)]) == 0
    summary = capsys.readouterr().out.split("\n\n")
    for text in cautions:
        answer = "own verdict" if text.startswith("Wild values") else "selective p"
        assert any(text in part and answer in part for part in summary)
    assert main(["test", str(path), "--json", "--na-values", "-999", "--align", "first_visit"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["left_out"]["rows_without_value"] == (coded["value"] == -999).sum()
    assert "--" not in " ".join(printed["warnings"])


def test_each_value_column_is_a_feature(tmp_path, capsys):
    other = FRAME.assign(value=long_table(gap=0)["value"].to_numpy()[::-1])
    FRAME.assign(bun=other["value"]).to_csv(path := tmp_path / "t.csv")
    assert main(["test", "--value", "value", "--value", "bun", str(path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    both = pd.concat([FRAME.assign(feature="value"), other.assign(feature="bun")])
    assert printed["features"] == ["bun", "value"]
    assert printed["statistic"] == pytest.approx(psimf.PSIMF().fit(both).result_.statistic)


def run(frame, tmp_path, capsys, *options):
    frame.to_csv(tmp_path / "t.csv", index=False)
    labels = tmp_path / "labels.csv"
    labels.unlink(missing_ok=True)
    code = main(["test", str(tmp_path / "t.csv"), "--json", "--labels", str(labels), *options])
    return code, json.loads(capsys.readouterr().out), pd.read_csv(labels)


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
def test_the_verdict_is_the_librarys_and_labels_keep_their_rows(tmp_path, capsys):
    frame = long_table(n=240, gap=30).assign(family=lambda rows: rows["subject"] // 2)
    frame = frame[(frame["subject"] != 7) | ~frame["subject"].duplicated()]
    expected = psimf.Subtypes(patient="family", random_state=3, alpha=0.1).fit(frame)
    options = ["--patient", "family", "--seed", "3", "--alpha", "0.1"]
    code, printed, labels = run(frame, tmp_path, capsys, *options)
    verdict = printed["subtypes"]
    assert (code, printed["n"], verdict["n"], verdict["n_patients"]) == (0, 239, 240, 120)
    assert verdict["n_subtypes"] == 2
    assert verdict["p_unimodal"] == pytest.approx(expected.pvalues_["unimodal"], rel=1e-6, abs=0)
    assert list(labels) == ["subject", "cluster", "subtype", "probability_1", "probability_2"]
    assert (len(labels), labels["cluster"].dtype.kind) == (239, "i")
    labels = run(frame, tmp_path, capsys, *options, "--all-subjects")[2]
    assert labels["subject"][labels["cluster"].isna()].tolist() == [7]
    assert labels["subtype"].tolist() == expected.labels_.tolist()
    assert labels.filter(like="probability").to_numpy() == pytest.approx(expected.probabilities_)


def test_one_answer_does_not_hide_the_other(tmp_path, capsys):
    code, printed, labels = run(FRAME, tmp_path, capsys, "--min-visits", "99", "--all-subjects")
    assert (code, printed["subtypes"]["n"], len(labels)) == (1, 60, 60)
    assert "No subject has 99" in printed["error"]
    plots = ["--plots", str(tmp_path / "plots")]
    code, printed, _ = run(FRAME[FRAME["subject"] < 20], tmp_path, capsys, *plots)
    assert (code, printed["n"], printed["subtypes"]["verdict"]) == (0, 20, "too_few")
    sparse = pd.DataFrame({"subject": [99], "time": 1, "value": 1})
    frame = pd.concat([FRAME.assign(family=FRAME["subject"]), sparse])
    code, printed, _ = run(frame, tmp_path, capsys, "--patient", "family")
    assert (code, printed["n"], printed["subtypes"]["verdict"]) == (0, 60, None)
    assert "have no 'patient'" in printed["subtypes"]["error"]

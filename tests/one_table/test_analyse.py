"""`psimf.analyse`, the command and the workflow give one study."""

import html
import io
import json
import re
from contextlib import redirect_stdout

import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData, ecdf
from support.runs import run

import psimf
from psimf.cli import main
from psimf.study.disclosure import without_small_clusters
from psimf.study.results import PaperTest

pytestmark = [
    pytest.mark.xdist_group("analyse"),
    pytest.mark.filterwarnings("ignore::psimf.PsimfWarning"),
]
N, DAYS = 240, np.array([0, 1, 2, 4, 6, 8]) / 8


def cohort():
    """One population, whose level predicts death."""
    rng = np.random.default_rng(0)
    level, slope = rng.normal(20, 2, (N, 1)), rng.normal(0, 1, (N, 1))
    values = rng.normal(level + slope * DAYS, 0.4).round(3)
    ids = np.arange(N) + 7_654_000
    visits = {"subject": ids.repeat(len(DAYS)), "time": np.tile(DAYS, N), "value": values.ravel()}
    people = {"subject": ids, "died": rng.normal(level[:, 0], 4) > 21}
    people |= {"age": rng.integers(30, 90, N), "sex": rng.choice(["f", "m"], N)}
    return pd.DataFrame(visits), pd.DataFrame(people)


VISITS, PEOPLE = cohort()
OPTIONS = {"classes": 3, "outcome": "died", "describe": ["age", "sex"]}


@pytest.fixture(scope="module")
def results():
    return psimf.analyse(VISITS, PEOPLE, **OPTIONS)


@pytest.fixture(scope="module")
def saved(results, tmp_path_factory):
    results.save(folder := tmp_path_factory.mktemp("saved"))
    return folder


def names_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))


def test_the_command_prints_and_saves_the_same(results, saved, tmp_path):
    VISITS.to_csv(tmp_path / "visits.csv", index=False)
    PEOPLE.to_csv(tmp_path / "people.csv", index=False)
    words = [tmp_path / "visits.csv", "--subjects", tmp_path / "people.csv", "--fit-classes", 3]
    words += ["--outcome", "died", "--describe", "age", "sex", "--out", out := tmp_path / "out"]
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["test", *map(str, words)]) == 0
    assert printed.getvalue() == f"{results}\n"
    assert names_in(out) == names_in(saved)
    for name in names_in(out):
        ours, theirs = (saved / name).read_bytes(), (out / name).read_bytes()
        assert ours == theirs.replace(b"visits.csv", b"your table"), name


def test_the_workflow_gives_the_same_tables(tmp_path):
    (data := tmp_path / "data").mkdir()
    ids = PEOPLE["subject"]
    stays = pd.DataFrame({"stay_id": ids, "subject_id": ids, "age": 60, "female": True})
    stays.to_csv(data / "stays.csv", index=False)
    rows = VISITS.assign(hours=24 * VISITS["time"], feature="score", stay_id=VISITS["subject"])
    rows.to_csv(data / "measurements.csv", index=False)
    settings = {
        "hospital": str(data),
        "cohort": {"include": None, "exclude": []},
        "features": ["score"],
        "labs": {"score": {"unit": ""}},
        "staging": {"criteria": [], "window_hours": 24, "min_values": 3},
        "classes": {"fit": 3, "scale": "raw"},
    }
    run(tmp_path / "run", "results/hospital/classes.csv", settings=settings)
    model, visits = psimf.LatentClasses(3), VISITS.rename(columns={"time": "day", "value": "score"})
    tables = psimf.analyse(visits, classes=model, time="day", value="score").tables
    for name in ("subtypes", "subtype_curves", "axes", "classes", "class_pairs", "class_curves"):
        theirs = pd.read_csv(tmp_path / f"run/results/hospital/{name}.csv", dtype=str)
        ours = pd.read_csv(io.StringIO(tables[name].to_csv(index=False)), dtype=str)
        theirs = theirs.replace("stays", "subjects", regex=True)
        pd.testing.assert_frame_equal(ours.drop(columns="data"), theirs.drop(columns="data"))


def test_columns_of_subjects_may_stand_in_the_measurements_or_the_index(results):
    for given in ((VISITS.merge(PEOPLE), None), (VISITS, PEOPLE[::-1].set_index("subject"))):
        other = psimf.analyse(*given, **OPTIONS)
        assert other.sentence == results.sentence
        pd.testing.assert_frame_equal(other.tables["outcomes"], results.tables["outcomes"])


def test_the_tables_are_those_of_the_estimators_and_of_plain_counts(results):
    labels, tables = results.labels, results.tables
    assert (
        labels["class"].tolist()
        == psimf.LatentClasses(3, scale="auto").fit(VISITS).labels_.tolist()
    )
    assert tables["table1"]["p_selective"][0] == pytest.approx(
        psimf.PSIMF().fit(VISITS).result_.pvalue
    )
    people = PEOPLE.set_index("subject").groupby(labels["class"])
    risks = tables["outcomes"].query("grouping == 'fitted'")["risk"]
    assert risks.tolist() == pytest.approx(people["died"].mean().tolist())
    described = tables["class_characteristics"].query("grouping == 'fitted'")
    medians = described["age"].str.split().str[0].astype(float)
    assert medians.tolist() == people["age"].median().tolist()
    assert results.sentence.startswith("No subtypes were found in the 240 subjects")


def test_given_labels_are_judged_like_a_column(results):
    labels = results.labels["class"].map({1: "a", 2: "b", 3: "c"})
    by_column = psimf.analyse(VISITS, labels.rename("group").to_frame(), classes="group")
    for classes in (labels, labels.to_dict()):
        assert psimf.analyse(VISITS, classes=classes).sentence == by_column.sentence


def test_only_restricted_files_name_a_subject(saved):
    assert {"report.html", "table1.tex", "figures/risks/all/1.pdf"} <= set(names_in(saved))
    texts = (path for path in saved.rglob("*.*") if path.suffix not in (".png", ".pdf"))
    named = [path.name for path in texts if re.search(r"(?<![\w.+/])7654\d{3}\b", path.read_text())]
    assert named == ["labels.csv"] and (saved / "restricted/labels.csv").exists()
    assert len(psimf.Subtypes.load(saved / "models/all.json").predict(VISITS)) == N


def test_a_notebook_shows_the_saved_page(results, saved):
    shown = html.unescape(re.search('srcdoc="([^"]*)"', results._repr_html_())[1])
    pages = (
        re.sub(r"base64,[\w+/=]+", "", x) for x in (shown, (saved / "report.html").read_text())
    )
    assert next(pages) == next(pages)


def test_saving_again_leaves_nothing_outdated_and_spares_other_files(tmp_path):
    few = VISITS[: 80 * len(DAYS)]
    psimf.analyse(few, classes=2).save(tmp_path)
    (tmp_path / "notes.csv").write_text("mine")
    psimf.analyse(few).save(tmp_path)
    assert not [name for name in names_in(tmp_path) if re.search("fitted|class_curves", name)]
    assert (tmp_path / "notes.csv").exists()
    (tmp_path / "provenance.json").write_text(json.dumps({"settings": {}}))
    with pytest.raises(psimf.InputError, match="holds other files"):
        psimf.analyse(few).save(tmp_path)


@pytest.mark.parametrize(
    ("subjects", "options", "message"),
    [
        (None, {"outcom": "died"}, "no option 'outcom'"),
        (None, {"outcome": "died"}, "no columns named 'died'"),
        (PEOPLE, {"outcome_time": "age"}, "^outcome_time needs outcome,"),
        (PEOPLE.assign(subject=range(N)), {"outcome": "died"}, "No subject of subjects"),
        (pd.concat([PEOPLE, PEOPLE.assign(age=1)]), {"adjust": "age"}, "varies within"),
        (PEOPLE[5:], {"adjust": "age"}, "no 'age' to adjust for: 5"),
        ([1, 2], {}, "as a path, or as a pandas"),
        (None, {"classes": 1}, "give auto, or 2 to 12"),
        (None, {"degree": 1}, "^degree needs a number of classes"),
        (None, {"classes": 2, "degree": 9}, "give at most 6"),
        (None, {"max_subtypes": 1}, "at least 2"),
        (None, {"decimal": ","}, "is for reading a file"),
    ],
)
def test_faults_are_named_as_keywords(subjects, options, message):
    with pytest.raises(psimf.InputError, match=message):
        psimf.analyse(VISITS, subjects, **options)


def test_the_command_has_the_workflows_settings_of_classes_and_verdict(tmp_path, capsys):
    VISITS.to_csv(path := tmp_path / "visits.csv", index=False)
    options = "--fit-classes auto --max-classes 2 --degree 1 --random intercept --n-starts 3"
    options += " --n-splines 4 --n-components 1 --max-subtypes 2 --scale raw --json"
    assert main(["test", str(path), *options.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    model = psimf.LatentClasses(max_classes=2, degree=1, random="intercept", n_starts=3).fit(VISITS)
    bics = [row["bic"] for row in printed["classes"]["fit"]["comparison"]]
    assert bics == pytest.approx(model.comparison_["bic"].tolist())
    assert (printed["subtypes"]["n_splines"], printed["subtypes"]["n_components"]) == ([4], 1)


@pytest.mark.parametrize("labels", [lambda x: x.to_numpy(), list, lambda x: x, pd.Series.to_frame])
def test_labels_without_their_subjects_are_refused(labels):
    visits = VISITS.assign(
        subject=VISITS["subject"] - 7_653_999
    )  # positions would match all but one
    with pytest.raises(psimf.InputError, match="indexed by subject"):
        psimf.analyse(visits, classes=labels(PEOPLE["sex"]))


def test_saving_replaces_no_file_of_the_user(results, tmp_path):
    (tmp_path / "outcomes.csv").write_text("mine")
    with pytest.raises(psimf.InputError, match=r"outcomes\.csv"):
        results.save(tmp_path)
    assert names_in(tmp_path) == ["outcomes.csv"]
    assert (tmp_path / "outcomes.csv").read_text() == "mine"


def test_risks_end_at_a_horizon_that_is_said_and_ratios_do_not(saved):
    people = PEOPLE.assign(days=np.random.default_rng(1).uniform(1, 100, N))
    results = psimf.analyse(VISITS, people, outcome="died", outcome_time="days")
    whole = results.tables["outcomes"].query("grouping == 'subtypes'").iloc[0]
    assert whole["events"] == people["died"].sum()
    survival = ecdf(CensoredData.right_censored(people["days"], ~people["died"])).sf
    assert whole["risk"] == pytest.approx(1 - survival.evaluate(whole["horizon"]))
    assert f"are those by time {whole['horizon']:g}" in str(results)
    assert "figures/survival.png" not in names_in(saved)


def test_many_stays_of_one_patient_are_still_one_patient(tmp_path):
    is_one = PEOPLE.index < 12
    people = PEOPLE.assign(
        person=np.where(is_one, 0, PEOPLE["subject"]),
        site=np.where(is_one, "RARE", PEOPLE["sex"]),
        age=np.where(is_one, 97, 50),
        died=is_one,
    )
    options = dict(patient="person", classes="site", outcome="died", describe=["site", "age"])
    results = psimf.analyse(VISITS, people, **options)
    results.save(tmp_path)
    assert not any("RARE" in path.read_text() for path in tmp_path.glob("*.*"))
    assert set(results.tables["class_characteristics"].query("grouping == 'given'")["age"]) == {
        "masked"
    }
    assert results.tables["outcomes"]["risk"].isna().all()


def test_untidy_frames_of_subjects():
    people = PEOPLE.assign(sex=PEOPLE["sex"].where(PEOPLE.index > 2, ""), data=PEOPLE["sex"])
    people["age"] = people["age"].where(people.index > 2, -999)
    people["weight"] = people["age"].astype(str).where(people.index != 5, "#DIV/0!")
    people = people.convert_dtypes(dtype_backend="pyarrow")
    described = pd.Index(["age", "weight", "data"])
    with pytest.warns(psimf.PsimfWarning, match="'weight' is not all numbers"):
        results = psimf.analyse(VISITS, people, classes="sex", describe=described, na_values=-999)
    assert results.tables["classes"]["n_classes"][0] == 2
    whole = results.tables["characteristics"].iloc[0]
    assert whole["age"].startswith(f"{PEOPLE['age'][3:].median():g} (")
    assert whole["age"].endswith(", <5 missing") and whole["data"] == "your table"
    with pytest.raises(psimf.InputError, match="table of subjects has no column 'dead'"):
        psimf.analyse(VISITS, PEOPLE, outcome="dead")


def test_a_doubled_table_is_pointed_out():
    with pytest.warns(psimf.PsimfWarning, match=f"repeat another exactly.*{len(VISITS):,}"):
        psimf.PSIMF().fit(pd.concat([VISITS, VISITS]))


def test_a_withheld_variant_keeps_its_name():
    test = PaperTest("all", "ok", 100, variant="ward", cluster_sizes=[99, 1])
    assert without_small_clusters(test) == PaperTest("all", "small_cluster", 100, variant="ward")

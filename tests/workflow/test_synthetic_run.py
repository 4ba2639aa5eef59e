"""One run of everything on the embedded synthetic copy. The tests share it, in this order."""

import base64
import re
import shutil
import subprocess
from urllib.parse import unquote

import pandas as pd
import pytest
from support.browser import seen_in_browser
from support.datasets import read_tables
from support.runs import IDLE, TABLE1, run

pytestmark = pytest.mark.xdist_group("synthetic run")
SETTINGS = {
    "synthetic": {"stays": 1200},
    "combinations": ["S2", "S1+S3-1"],
    "stability": {"n_subsamples": 6},
    "calibration": {"n_runs": 6},
}
SUBTYPE_TABLES = ("subtype_characteristics.csv", "subtypes_by_stage.csv")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "Zoë's folder"
    (folder.parent / "output").write_text(run(folder, "checks", settings=SETTINGS))
    return folder


def test_it_ends_with_table_1_which_came_before_the_checks(folder):
    output = (folder.parent / "output").read_text()
    assert (folder / "results/table1.md").read_text() in output
    assert str(folder / "results") in output
    assert len(output.splitlines()) <= 50
    assert re.search(r"\d+/\d+ steps: \w", output)
    log = min((folder / ".snakemake/log").iterdir()).read_text()
    assert log.index("rule test:") < log.index("rule replicate:")
    assert log.index("rule table1:") < log.index("rule stability_summary:")


def test_every_table_and_figure_says_that_it_is_synthetic(folder):
    results = folder / "results"
    tables = list(results.glob("*.csv"))
    assert len(tables) >= 16
    for table in tables:
        labels = pd.read_csv(table)["data"]
        assert (labels == "synthetic").all(), table.name
        assert len(labels) or table.name in SUBTYPE_TABLES, "only subtypes may be absent"
    for name in ("table1.md", "table1.tex", "report.html"):
        assert "SYNTHETIC" in (results / name).read_text()
    figures = list(results.rglob("*.pdf"))
    assert len(figures) >= 8
    assert all(figure.with_suffix(".png").exists() for figure in figures)
    if shutil.which("pdftotext"):
        for figure in figures:
            assert b"SYNTHETIC" in subprocess.check_output(["pdftotext", figure, "-"])


def test_variants_reuse_the_main_steps(folder):
    analyses = folder / "results/restricted/analyses"
    assert {path.parent.name for path in analyses.glob("*/cohort.parquet")} == {
        "main",
        "first_stay",
        "code_ranges",
    }
    assert not (analyses / "ward/stays.parquet").exists()
    variants, table1 = (
        pd.read_csv(folder / f"results/{name}.csv") for name in ("sensitivity", "table1")
    )
    assert variants["p_selective"].nunique() == len(variants) == 14
    assert variants["p_selective"][:2].tolist() == table1["p_selective"].tolist()


def assert_nothing_restricted(text, folder, where):
    tables = read_tables(folder / "results/restricted/synthetic")
    identifiers = {
        value
        for name in ("hosp/patients", "hosp/admissions", "icu/icustays")
        for column in tables[name].filter(regex="(subject|hadm|stay)_id")
        for value in tables[name][column]
    }
    assert not identifiers & set(re.findall(r"(?<![\d.])\d{8}(?!\d)", text)), where
    assert not re.search(r"\b2[12]\d\d-\d\d-\d\d", text), where
    assert "folder/" not in text, where


def test_nothing_outside_restricted_holds_an_identifier_a_time_or_a_path(folder):
    files = [
        p for p in (folder / "results").rglob("*.*") if p.is_file() and "restricted" not in p.parts
    ]
    assert len(files) > 50
    texts = []
    for file in files:
        text = file.read_bytes().decode("latin-1")
        text = re.sub(r"base64,[\w+/=]+|stream\n.*?endstream|IDAT.*IEND", "", text, flags=re.S)
        assert not re.search(r"\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d|CreationDate", text), file
        texts.append(text)
    assert_nothing_restricted("\n".join(texts), folder, "results")


def test_snakemakes_folder_holds_nothing_about_patients(folder):
    files = [path for path in (folder / ".snakemake").rglob("*") if path.is_file()]
    assert len(files) > 50
    text = "\n".join(file.read_text(errors="replace") for file in files)
    # It may hold paths, and its checksums have runs of digits.
    assert_nothing_restricted(re.sub(r"folder/|[0-9a-f]{20,}", "", text), folder, ".snakemake")


def test_snakemakes_own_report_has_captions_and_nothing_restricted(folder):
    run(folder, "checks", "--report", "snakemake.html", settings=SETTINGS)
    page = (folder / "snakemake.html").read_text()
    assert "left after each cohort rule" in page
    embedded = dict(
        re.findall(r"data:[\w/]+;charset=utf8;filename=([^;]+);base64,([\w+/=]+)", page)
    )
    assert "table1.csv" in embedded
    assert not [name for name in embedded if re.search("trajectories|parquet", name)]
    tables = [
        base64.b64decode(embedded[name]).decode() for name in embedded if name.endswith("csv")
    ]
    assert_nothing_restricted("\n".join(tables), folder, "embedded tables")
    assert "Zoë" not in unquote(page)
    assert "Zo\\u00eb" not in page


@pytest.mark.parametrize("width", [1200, 360])
def test_the_page_in_a_browser(folder, width, tmp_path):
    seen = seen_in_browser((folder / "results/report.html").read_text(), width, tmp_path)
    assert seen["overflow"] <= 0
    assert len(seen["images"]) == (folder / "results/report.html").read_text().count("<img") >= 6
    assert seen["requests"] == 0
    assert all(seen["images"] + seen["links"])
    assert "Checks run: diagnostics, stability, calibration, sensitivity" in seen["text"]
    p = pd.read_csv(folder / TABLE1)["p_selective"][0]
    assert f"{p:.4f}" in seen["text"][: seen["text"].index("Who was studied")]
    assert f"(p = {p:.2f})" in (folder / "results/report.html").read_text()
    assert not re.search(r"p = (1\.0|\d\.\de-)", seen["text"])
    assert not re.search(r"\b(nan|None)\b", seen["text"])


@pytest.mark.slow
def test_the_default_page_leads_with_table_1_and_is_short(tmp_path):
    run(tmp_path / "run")
    text = seen_in_browser((tmp_path / "run/results/report.html").read_text(), 1200, tmp_path)[
        "text"
    ]
    assert (
        text.index("Table 1.") < text.index("Mean curves by stage") < text.index("Who was studied")
    )
    assert len(text.split()) <= 2500


@pytest.mark.parametrize("target", ["checks", "all"])
def test_a_second_run_does_nothing(folder, target):
    assert IDLE in run(folder, target, settings=SETTINGS)


@pytest.mark.parametrize(
    ("change", "first", "spared"),
    [
        ("method={clustering: ward}", "test", "stage"),
        ("method={n_basis: 4}", "test", "stage"),
        ("creatinine={items: [52024]}", "stage", "cohort"),
        ("cohort={exclude: []}", "cohort", "extract"),
        ("mimic=results/restricted/synthetic", "extract_labevents", "synthesize"),
    ],
)
def test_a_change_reruns_only_what_it_affects(folder, change, first, spared):
    planned = re.findall(
        r"rule (\w+):", run(folder, TABLE1, "-n", "--config", change, settings=SETTINGS)
    )
    assert first in planned
    assert spared not in planned
    assert ("extract_labevents" in planned) == change.startswith("mimic")


def test_the_report_never_pairs_new_settings_with_old_results(folder):
    options = ["--rerun-triggers", "mtime", "--config", "method={log: true}"]
    planned = re.findall(r"rule (\w+):", run(folder, "-n", *options, settings=SETTINGS))
    assert {"test", "replicate", "table1", "report_page"} <= set(planned)

"""After any change, one run gives the files of a fresh folder, and a further run does nothing.

Each chain shares a folder and adds one change after another, so its tests run in this order.
"""

import ast
import json
import re
import shutil
import subprocess
import sys
from collections import ChainMap
from pathlib import Path

import pytest
import yaml
from support.runs import IDLE, ROOT, TABLE1, differences, files_of, run

from psimf.pipeline import own_code
from psimf.pipeline.plan import STEPS, Plan
from psimf.sources.eicu.synthetic import write_synthetic_eicu

NO_VARIANTS = dict.fromkeys(yaml.safe_load((ROOT / "config.yaml").read_text())["sensitivity"])
START = {
    "synthetic": {"stays": 250},
    "combinations": ["S1+S2"],
    "stability": {"n_subsamples": 3},
    "calibration": {"n_runs": 3},
    "sensitivity": NO_VARIANTS | {"ward": {"method": {"clustering": "ward"}}},
    "simulations": {
        "studies": ["wald", "visits"],
        "chunks": 1,
        "max_replicates": 2,
        "max_subjects": 100,
    },
}
AFTER_STAGES = set(STEPS) - {"cohort"}
AFTER_TEST = {"test", "classes", "stability", "calibration"}
# Each change, with the slow steps whose signature it must change, and no others.
CHANGES = [
    ({"synthetic": {"seed": 1}}, set(STEPS)),
    ({"cohort": {"min_age": 50}}, set(STEPS)),
    ({"features": ["creatinine", "bun"], "labs": {"bun": {"at_most": 40}}}, set(STEPS)),
    ({"features": ["spo2"], "vitals": {"spo2": {"above": 50}}}, set(STEPS)),
    ({"relative": {"creatinine": "ratio"}}, AFTER_STAGES),
    ({"classes": {"fit": 3}}, {"classes"}),
    ({"outcomes": {"death_days": [28]}}, set()),
    ({"creatinine": {"at_most": 3}}, AFTER_STAGES),
    ({"staging": {"min_values": 7}}, AFTER_STAGES),
    ({"method": {"n_basis": 4}}, AFTER_TEST),
    ({"subtypes": {"n_components": 2}}, {"subtypes", "classes"}),
    ({"stability": {"fraction": 0.7}}, {"stability"}),
    ({"calibration": {"random_state": 1}}, {"calibration"}),
    ({"sensitivity": {"ward": None, "log_creatinine": {"method": {"log": True}}}}, set()),
]
TESTED_SINGLY = {"combinations", "mimic", "eicu", "hospital", "replication", "simulations"}
TESTED_SINGLY |= {"feature_table", "covariates"}  # in tests/cohort and test_paper_run.py
PLAIN = [sys.executable, "-m", "snakemake", "-c2", "--snakefile", ROOT / "workflow/Snakefile"]


def merged(base, change):
    if not (isinstance(base, dict) and isinstance(change, dict)):
        return change
    return base | {key: merged(base.get(key), value) for key, value in change.items()}


class Chain:
    def __init__(self, folder, targets):
        self.folder, self.targets, self.settings = folder, targets, START
        run(folder, *targets, settings=START)

    def check(self, change, fresh, targets=None):
        """Returns the output of the run after the change."""
        self.settings, self.targets = merged(self.settings, change), targets or self.targets
        before = files_of(self.folder)
        output = run(self.folder, *self.targets, settings=self.settings)
        run(fresh, *self.targets, settings=self.settings)
        after = files_of(self.folder)
        assert differences(after, files_of(fresh)) == []
        assert [name for name in differences(before, after) if name.endswith(".csv")]
        assert IDLE in run(self.folder, *self.targets, settings=self.settings)
        assert files_of(self.folder) == after
        return output


def test_every_section_of_the_settings_is_changed_here():
    changed = {section for change, _ in CHANGES for section in change}
    sections = set(yaml.safe_load((ROOT / "config.yaml").read_text())) - {"format_version"}
    assert changed | TESTED_SINGLY == sections


@pytest.mark.parametrize(("change", "steps"), CHANGES, ids=["+".join(own) for own, _ in CHANGES])
def test_a_change_reaches_the_signatures_of_just_its_steps(change, steps):
    before, after = Plan(START), Plan(merged(START, change))
    assert steps == {
        step
        for step in STEPS
        if before.made_from("mimic", "main", step) != after.made_from("mimic", "main", step)
    }


def renewed_by(monkeypatch, edited="", upgraded=""):
    """The extracts and steps whose signature changes with a file or a library."""

    def signatures():
        own_code.code_digest.cache_clear()
        plan = Plan(START)
        steps = {step: plan.made_from("mimic", "main", step) for step in STEPS}
        return steps | {"extracts": plan.datasets["mimic"].extracts}

    before, read, installed = signatures(), Path.read_bytes, own_code._installed
    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", lambda x: read(x) + b"#" * (x == ROOT / edited))
        patch.setattr(
            own_code, "_installed", lambda x: ("0", []) if x == upgraded else installed(x)
        )
        after = signatures()
    own_code.code_digest.cache_clear()
    return {name for name in before if before[name] != after[name]}


@pytest.mark.parametrize(
    ("change", "steps"),
    [
        ({"edited": "psimf/reading/formats/sieve.py"}, {"extracts", *STEPS}),
        ({"edited": "psimf/cohort/sql/stages.sql"}, set(STEPS)),
        ({"edited": "psimf/verdict/constants.py"}, AFTER_STAGES - {"stages"}),
        ({"edited": "workflow/rules/method.smk"}, AFTER_STAGES - {"stages"}),
        ({"edited": "psimf/figures/style.py"}, {"classes"}),
        ({"edited": "psimf/report/templates/report.css"}, set()),
        ({"edited": "psimf/report/answers.py"}, set()),
        ({"edited": "psimf/study/likelihoods.py"}, set()),
        ({"edited": "psimf/__init__.py"}, AFTER_STAGES - {"stages"}),  # models record the version
        ({"edited": "scripts/job.py"}, {"extracts", *STEPS}),
        ({"edited": "workflow/rules/jobs.smk"}, {"extracts", *STEPS}),
        ({"upgraded": "duckdb"}, {"extracts", *STEPS}),
        ({"upgraded": "scipy"}, AFTER_STAGES - {"stages"}),
        ({"upgraded": "fonttools"}, {"classes"}),
        ({"upgraded": "pytest"}, set()),
    ],
)
def test_an_edit_or_an_upgrade_renews_only_what_it_can_affect(change, steps, monkeypatch):
    assert renewed_by(monkeypatch, **change) == steps


def test_every_import_is_seen_and_every_library_has_a_version():
    for file in (ROOT / "psimf").rglob("*.py"):
        seen = set(own_code._imports_of(file))
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                assert {start + own.name for own in node.names} <= seen, file
        if file.parent.name not in ("cli", "pipeline"):  # which also use Snakemake's plugins
            for name in {own.split(".")[0] for own in seen} - sys.stdlib_module_names:
                assert own_code._installed(own_code._DISTRIBUTIONS.get(name, name))[0], name


@pytest.mark.slow
def test_a_new_install_with_another_style_sheet_redoes_just_the_page(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))  # the jobs must use the copy too
    for name in ("psimf", "workflow", "scripts"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("Snakefile", "config.yaml", "environment.yml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "mine.json").write_text(json.dumps(START))
    command = [sys.executable, "-m", "psimf", "run", "--configfile", "mine.json", "--verbose"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "scripts/job.py").touch()
    with (tmp_path / "psimf/report/templates/report.css").open("a") as sheet:
        sheet.write("h1 { color: teal }")
    done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    rules = set(re.findall(r"rule (\w+):", done.stdout + done.stderr))
    assert rules == {"remove_outdated", "report_page", "all"}
    assert "color: teal" in (tmp_path / "results/report.html").read_text()


@pytest.mark.xdist_group("renewal of analyses")
class TestAnalyses:
    @pytest.fixture(scope="class")
    @classmethod
    def chain(cls, tmp_path_factory):
        return Chain(
            tmp_path_factory.mktemp("analyses"), ["stability", "calibration", "sensitivity"]
        )

    def test_the_last_steps_change_after_snakemake_has_lost_its_records(self, chain, tmp_path):
        shutil.rmtree(chain.folder / ".snakemake")
        stays = chain.folder / "results/restricted/analyses/main/stays.parquet"
        written = stays.stat().st_mtime_ns
        chain.check(dict(ChainMap(*(change for change, _ in CHANGES[-4:]))), tmp_path)
        assert stays.stat().st_mtime_ns == written

    def test_a_partial_target_leaves_nothing_outdated(self, chain):
        mine = chain.folder / "results/my notes.csv"
        mine.write_text("mine")
        change = {"method": {"clustering": "average"}, "combinations": ["S2+S3-1"]}
        changed = merged(chain.settings, change)
        before = files_of(chain.folder)
        run(chain.folder, TABLE1, "-n", settings=changed)
        assert files_of(chain.folder) == before
        assert "Removed" in run(chain.folder, TABLE1, settings=changed)
        left = {path.name for path in (chain.folder / "results").iterdir()}
        assert not left & {"stability.csv", "sensitivity.csv", "report.html", "provenance.json"}
        assert left >= {"table1.csv", mine.name}
        assert not list(chain.folder.glob("results/**/S1+S2.*"))


@pytest.mark.xdist_group("renewal of data")
class TestData:
    @pytest.fixture(scope="class")
    @classmethod
    def chain(cls, tmp_path_factory):
        return Chain(tmp_path_factory.mktemp("data"), [TABLE1])

    def test_plain_snakemake_that_heeds_only_file_times(self, chain, tmp_path):
        chain.settings = merged(chain.settings, {"synthetic": {"seed": 1}})
        run(tmp_path, TABLE1, settings=chain.settings)
        options = ["--rerun-triggers", "mtime", "--configfile", tmp_path / "mine.json"]
        output = subprocess.check_output([*PLAIN, TABLE1, *options], cwd=chain.folder, text=True)
        assert differences(files_of(chain.folder), files_of(tmp_path)) == []
        assert (tmp_path / "results/table1.md").read_text() in output

    def test_a_folder_that_version_0_1_0_wrote(self, chain):
        fresh, results = files_of(chain.folder), chain.folder / "results"
        shutil.rmtree(results / "restricted/signatures")
        listed = ["figures/subtypes/S1.png", "restricted/analyses/main/tests/S1.json"]
        old = dict.fromkeys(("restricted/extract/patients.abc.parquet", *listed), "old")
        old |= {"table1.csv": "old,data\n1,synthetic\n", "report.html": "", "logs/embed/a.log": ""}
        for place, name in enumerate(listed):
            entry = {"signature": "abc", "outputs": [f"results/{name}"]}
            old[f"restricted/ledger/job{place}.json"] = json.dumps(entry)
        for name, text in old.items():
            (results / name).parent.mkdir(parents=True, exist_ok=True)
            (results / name).write_text(text)
        assert "Removed report.html" in run(chain.folder, TABLE1, settings=chain.settings)
        assert differences(files_of(chain.folder), fresh) == []

    def test_the_users_own_code_and_what_it_imports(self, chain, tmp_path):
        for folder in (chain.folder, tmp_path):
            (folder / "own.py").write_text(
                "import degrees\ndef basis(t, n):\n    return t[:, None] ** degrees.first(n)\n"
            )
            (folder / "degrees.py").write_text("def first(n):\n    return [0, 1, 3]\n")
        settings = merged(chain.settings, {"method": {"basis": "own:basis"}})
        (chain.folder / "degrees.py").write_text("def first(n):\n    return list(range(n))\n")
        run(chain.folder, TABLE1, settings=settings)
        shutil.copy(tmp_path / "degrees.py", chain.folder)
        chain.check(settings, tmp_path)

    def test_mimic(self, chain, small_copy, tmp_path):
        chain.check({"mimic": str(small_copy), "method": {"basis": "hermite"}}, tmp_path)

    def test_leaving_out_the_path_touches_nothing(self, chain):
        before = files_of(chain.folder)
        assert "--mimic PATH" in run(chain.folder, succeeds=False)
        finished = subprocess.run(PLAIN, cwd=chain.folder, capture_output=True, text=True)
        assert finished.returncode == 1
        assert "nothing was changed" in finished.stderr
        assert files_of(chain.folder) == before

    def test_simulations_need_no_path_and_leave_the_rest_alone(self, chain, tmp_path):
        before = files_of(chain.folder)
        run(chain.folder, "simulations", settings=START)
        changed = merged(START, {"simulations": {"studies": ["wald"], "seed": 1}})
        for folder in (chain.folder, tmp_path):
            run(folder, "simulations", settings=changed)
        assert differences(files_of(chain.folder), before | files_of(tmp_path)) == []
        assert IDLE in run(chain.folder, "simulations", settings=changed)
        assert IDLE in run(chain.folder, TABLE1, settings=chain.settings)
        assert (chain.folder / "results/simulations/summary.csv").exists()


@pytest.mark.xdist_group("renewal of sources")
class TestOtherSources:
    @pytest.fixture(scope="class")
    @classmethod
    def chain(cls, tmp_path_factory):
        return Chain(tmp_path_factory.mktemp("sources"), [TABLE1])

    def test_eicu_alone_makes_no_synthetic_run(self, chain, tmp_path):
        write_synthetic_eicu(tmp_path / "eicu", stays=250, seed=0)
        change, targets = {"eicu": str(tmp_path / "eicu")}, ["results/eicu/table1.csv"]
        assert "Removed" in chain.check(change, tmp_path / "fresh", targets)
        assert not (chain.folder / TABLE1).exists()
        for target in (TABLE1, "results/sensitivity.csv"):
            output = run(chain.folder, target, settings=chain.settings, succeeds=False)
            assert "give --mimic PATH" in output

    def test_hospital_and_an_edit_of_its_tables(self, chain, tmp_path):
        tables = shutil.copytree(ROOT / "examples/hospital", tmp_path / "tables")
        only = {"hospital": str(tables)}
        assert "--eicu PATH" in run(chain.folder, settings=only, succeeds=False)
        targets = [*chain.targets, "results/hospital/table1.csv"]
        run(chain.folder, *targets, settings=chain.settings | only)
        header, *rows = (tables / "measurements.csv").read_text().splitlines(keepends=True)
        (tables / "measurements.csv").write_text("".join([header, *rows[: len(rows) // 2]]))
        chain.check(only, tmp_path / "fresh", targets)

    def test_replication_and_another_model_under_the_same_name(self, chain, tmp_path):
        models = [f"results/{name}/models/S1+S2.json" for name in ("eicu", "hospital")]
        run(chain.folder, *models, settings=chain.settings)
        other = shutil.copy(chain.folder / models[0], tmp_path / "other.json")
        saved = shutil.copy(chain.folder / models[1], tmp_path / "model.json")
        change, targets = {"replication": {"model": str(saved)}}, ["results/replication.csv"]
        run(chain.folder, *targets, settings=chain.settings | change)
        shutil.copy(other, saved)
        chain.check(change, tmp_path / "fresh", targets)

"""After any change, one run gives the files of a fresh folder, and a further run does nothing.

Each chain shares a folder and adds one change after another, so its tests run in this order.
"""

import shutil
import subprocess
import sys

import pytest
import yaml
from support.runs import IDLE, ROOT, TABLE1, differences, files_of
from support.warm_runs import run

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
# With the report and three checks. Sections that feed different jobs change together.
ANALYSIS_CHANGES = [
    {"method": {"n_basis": 4}},
    {"staging": {"min_values": 7}},
    {"combinations": ["S2+S3-1"]},
    {
        "subtypes": {"n_components": 2},
        "stability": {"fraction": 0.7},
        "calibration": {"random_state": 1},
        "sensitivity": {"ward": None, "log_creatinine": {"method": {"log": True}}},
    },
]
# With the numbers alone, as drawing is most of a small run.
DATA_CHANGES = [
    {"synthetic": {"seed": 1}},
    {"cohort": {"min_age": 50}},
    {"creatinine": {"at_most": 3}},
    {"features": ["creatinine", "bun"]},
    {"labs": {"bun": {"at_most": 40}}},
]
NUMBERS = [TABLE1, "results/restricted/analyses/main/stability/S1+S2.json"]
TESTED_SINGLY = {"mimic", "eicu", "hospital", "replication", "simulations"}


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
    changed = {section for change in ANALYSIS_CHANGES + DATA_CHANGES for section in change}
    sections = set(yaml.safe_load((ROOT / "config.yaml").read_text())) - {"format_version"}
    assert changed | TESTED_SINGLY == sections


@pytest.mark.xdist_group("renewal of analyses")
class TestAnalyses:
    @pytest.fixture(scope="class")
    @classmethod
    def chain(cls, tmp_path_factory):
        return Chain(
            tmp_path_factory.mktemp("analyses"), ["stability", "calibration", "sensitivity"]
        )

    @pytest.mark.parametrize("change", ANALYSIS_CHANGES, ids="+".join)
    def test_a_change(self, chain, change, tmp_path):
        if "method" not in change:  # then Snakemake cannot see the change itself
            shutil.rmtree(chain.folder / ".snakemake")
        chain.check(change, tmp_path)

    def test_a_partial_target_leaves_nothing_outdated(self, chain):
        mine = chain.folder / "results/my notes.csv"
        mine.write_text("mine")
        changed = merged(chain.settings, {"method": {"clustering": "average"}})
        before = files_of(chain.folder)
        run(chain.folder, TABLE1, "-n", settings=changed)
        assert files_of(chain.folder) == before
        assert "Removed" in run(chain.folder, TABLE1, settings=changed)
        left = {path.name for path in (chain.folder / "results").iterdir()}
        assert not left & {"stability.csv", "sensitivity.csv", "report.html", "provenance.json"}
        assert left >= {"table1.csv", "attrition.csv", mine.name}


@pytest.mark.xdist_group("renewal of data")
class TestData:
    @pytest.fixture(scope="class")
    @classmethod
    def chain(cls, tmp_path_factory):
        return Chain(tmp_path_factory.mktemp("data"), NUMBERS)

    @pytest.mark.parametrize("change", DATA_CHANGES, ids="+".join)
    def test_a_change(self, chain, change, tmp_path):
        chain.check(change, tmp_path)

    def test_a_folder_from_before_the_ledger(self, chain, tmp_path):
        shutil.rmtree(chain.folder / "results/restricted/ledger")
        for name in ("restricted/extract/patients.abc.parquet", "logs/main/cohort.log"):
            (chain.folder / "results" / name).parent.mkdir(exist_ok=True)
            (chain.folder / "results" / name).write_text("old")
        (chain.folder / TABLE1).write_text("old,data\n1,synthetic\n")
        chain.check({"features": ["creatinine"]}, tmp_path)

    def test_the_users_own_code_and_what_it_imports(self, chain, tmp_path):
        for folder in (chain.folder, tmp_path):
            (folder / "own.py").write_text(
                "import degrees\ndef basis(t, n):\n    return t[:, None] ** degrees.first(n)\n"
            )
            (folder / "degrees.py").write_text("def first(n):\n    return [0, 1, 3]\n")
        settings = merged(chain.settings, {"method": {"basis": "own:basis"}})
        (chain.folder / "degrees.py").write_text("def first(n):\n    return list(range(n))\n")
        run(chain.folder, *NUMBERS, settings=settings)
        shutil.copy(tmp_path / "degrees.py", chain.folder)
        chain.check(settings, tmp_path)

    def test_mimic(self, chain, small_copy, tmp_path):
        chain.check({"mimic": str(small_copy), "method": {"basis": "hermite"}}, tmp_path)

    def test_leaving_out_the_path_touches_nothing(self, chain):
        before = files_of(chain.folder)
        assert "--mimic PATH" in run(chain.folder, succeeds=False)
        plain = [sys.executable, "-m", "snakemake", "-c1", "--snakefile", ROOT / "Snakefile"]
        finished = subprocess.run(plain, cwd=chain.folder, capture_output=True, text=True)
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
        assert IDLE in run(chain.folder, *NUMBERS, settings=chain.settings)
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
        assert "give --mimic PATH" in run(
            chain.folder, TABLE1, settings=chain.settings, succeeds=False
        )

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
        saved = shutil.copy(chain.folder / models[1], tmp_path / "model.json")
        change, targets = {"replication": {"model": str(saved)}}, ["results/replication.csv"]
        run(chain.folder, *targets, settings=chain.settings | change)
        shutil.copy(chain.folder / models[0], saved)
        chain.check(change, tmp_path / "fresh", [*targets, *chain.targets, *models])

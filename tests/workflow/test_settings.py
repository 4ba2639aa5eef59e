import subprocess
import sys
from dataclasses import asdict
from types import SimpleNamespace

import pytest
from sklearn.cluster import Birch
from support.runs import ROOT

from psimf import InputError
from psimf.cohort.features import verdict_settings
from psimf.pipeline.own_code import build_options
from psimf.pipeline.plan import Plan
from psimf.pipeline.settings import resolve
from psimf.selective.method import Method
from psimf.simulation.studies import STUDIES
from psimf.verdict.settings import VerdictSettings


def test_the_defaults_are_the_librarys():
    main = resolve({})["main"]
    assert build_options(main["method"]) == asdict(Method()) | {"pair": [1, 2]}
    assert main["simulations"]["studies"] == list(STUDIES)


def test_lists_replace_mappings_merge_and_null_removes_a_variant():
    analyses = resolve(
        {"cohort": {"exclude": ["burn"]}, "combinations": ["S2"], "sensitivity": {"ward": None}}
    )
    assert (analyses["main"]["cohort"]["exclude"], analyses["main"]["combinations"]) == (
        ["burn"],
        ["S2"],
    )
    assert "ward" not in analyses
    assert analyses["first_stay"]["cohort"] == analyses["main"]["cohort"] | {
        "first_stay_only": True
    }


def test_scales_reach_the_verdict_under_the_labels_of_its_curves():
    given = {"scale": {"bun": "log", "lactate": "raw"}, "adjust": ["sex"]}
    main = resolve({"features": ["creatinine", "bun"], "subtypes": given})["main"]
    found = VerdictSettings(**verdict_settings(main))
    assert found.scale == {"Creatinine (mg/dL)": "auto", "BUN (mg/dL)": "log"}
    assert list(found.adjust) == ["sex"]


def test_text_from_the_command_line_gets_its_type():
    given = {
        "log": "false",
        "ridge": "1e-3",
        "pair": ["2", "1"],
        "clustering": "sklearn.cluster:Birch",
    }
    method = resolve({"method": given | {"clustering_options": {"n_clusters": "2"}}})["main"][
        "method"
    ]
    assert (method["log"], method["ridge"], method["pair"]) == (False, 0.001, [2, 1])
    assert build_options(method)["clustering"].get_params() == Birch(n_clusters=2).get_params()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"method": {"clusterng": "ward"}}, "no setting method.clusterng. Did you mean clustering"),
        ({"mimc": "x"}, "Did you mean mimic"),
        ({"method": {"clustering": "wards"}}, "method.clustering, 'wards' is not energy"),
        ({"method": {"rho": "nan"}}, "method.rho"),
        ({"method": {"pair": [1, 3]}}, "beyond"),
        ({"method": {"basis": "nowhere:f"}}, "cannot be imported"),
        ({"method": {"clustering_options": {"n_clusters": 3}}}, "module:name"),
        ({"subtypes": {"scale": {"bun": "logs"}}}, "subtypes.scale.*ordinal or count"),
        ({"subtypes": {"scale": {"urea": "log"}}}, "names urea"),
        ({"subtypes": {"adjust": ["weight"]}}, "subtypes.adjust"),
        ({"staging": 3}, "staging"),
        ({"staging": {"stage2_ratio": 4}}, "must rise"),
        ({"combinations": ["S4"]}, "'S4' is not one of the stages"),
        ({"cohort": {"exclude": ["sepsis"]}}, "has no sepsis"),
        ({"cohort": {"conditions": {"burn": {"icd9": [940]}}}}, "in quotes"),
        ({"cohort": {"conditions": {"burn": {"icd9": ["949-940"]}}}}, "is empty"),
        ({"cohort": {"conditions": {"burn": {"title": "(?!heart)burn"}}}}, "RE2"),
        ({"sensitivity": {"mine": {"method": {"lg": True}}}}, "variant mine.*method.lg"),
        ({"sensitivity": {"../up": {}}}, "letters"),
    ],
)
def test_a_wrong_setting_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        resolve(overrides)


def test_a_default_variant_that_clashes_does_not_stop_the_main_analysis():
    plan = Plan({"method": {"n_clusters": 3}})
    conflicts = plan.conflicts(SimpleNamespace(source=""))
    assert [name for name in plan.analyses if conflicts[name]] == ["finite_sample"]


def test_results_never_go_inside_the_copy(small_copy, monkeypatch):
    monkeypatch.chdir(small_copy)
    with pytest.raises(InputError, match="inside the MIMIC-IV copy"):
        Plan({"mimic": "."})


@pytest.mark.parametrize(
    ("entry", "message"),
    [("mimic=/no/such/copy", "/no/such/copy does not exist"), ("method={lg: true}", "method.lg")],
)
def test_snakemake_itself_stops_at_once_with_one_line(entry, message, tmp_path):
    command = [sys.executable, "-m", "snakemake", "-c1", "--directory", tmp_path, "--config", entry]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == 1
    (line,) = finished.stderr.splitlines()
    assert message in line


def test_null_on_the_command_line_is_no_name():
    assert resolve({"cohort": {"include": "null"}})["main"]["cohort"]["include"] is None

from dataclasses import replace

import pytest
import yaml

from psimf import InputError
from psimf.cohort.checks import conflict_in
from psimf.cohort.steps import extract_settings, needed_tables
from psimf.pipeline.layout import workflow_folder
from psimf.pipeline.plan import Plan
from psimf.pipeline.settings import resolve
from psimf.sources.registry import SOURCES

MIMIC = SOURCES["mimic"]
CHLORIDE = {"items": [50902], "unit": "mEq/L", "above": 50, "at_most": 200}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"features": ["chloride"]}, "labs has no such lab"),
        ({"features": []}, "features"),
        ({"features": ["x"], "labs": {"x": {"items": [1]}}}, "labs.x needs unit and above"),
        ({"features": ["bun"], "labs": {"bun": {"above": 300}}}, "labs.bun.above must be less"),
        ({"features": ["bun"], "labs": {"bun": {"items": [50912]}}}, "creatinine and bun share"),
        ({"features": ["creatinine", "bun"], "labs": {"bun": {"label": "Creatinine"}}}, "label"),
        ({"labs": {"creatinine": CHLORIDE}}, "section of its own"),
        ({"staging": {"criteria": ["urin"]}}, "staging.criteria"),
        ({"staging": {"urine": {"min_weight": 301}}}, "min_weight"),
        ({"staging": {"urine": {"irrigant_items": [226559]}}}, "share an item"),
        ({"cohort": {"conditions": {"burn": {"history": "(a"}}}}, "RE2"),
        ({"cohort": {"conditions": {"burn": {"icd10": ["Z37-Z3A"]}}}}, "is empty"),
        ({"sensitivity": {"mine": {"features": ["chloride"]}}}, "variant mine.*no such lab"),
    ],
)
def test_a_wrong_setting_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        resolve(overrides)


def test_definitions_must_suit_the_source():
    by_name = replace(MIMIC, lab_key="labnames", condition_fields=("diagnosis", "history"))
    chloride = {"features": ["chloride"], "labs": {"chloride": CHLORIDE}}
    sepsis = {"cohort": {"exclude": ["sepsis"], "conditions": {"sepsis": {"title": "sepsis"}}}}
    for overrides, message in [
        (chloride, "needs labnames"),
        (sepsis, "needs diagnosis or history"),
    ]:
        settings = resolve(overrides)["main"]
        assert conflict_in(MIMIC, settings) is None
        assert message in conflict_in(by_name, settings)
    with pytest.raises(InputError, match="sepsis needs icd9 or icd10"):
        Plan({"cohort": sepsis["cohort"] | {"match": "code"}})


def test_only_what_some_analysis_needs_is_read():
    def extra(overrides):
        analyses = resolve(overrides).values()
        tables = set(needed_tables(MIMIC, analyses)) - set(MIMIC.database.usual_tables)
        return tables, extract_settings(MIMIC, analyses)["lab_items"]

    kdigo = yaml.safe_load((workflow_folder() / "workflow/settings/kdigo.yaml").read_text())
    assert extra({"creatinine": {"items": [52024]}}) == (set(), [])
    assert extra(kdigo) == ({"outputevents", "inputevents", "procedureevents"}, [])
    variant = {"staging": {"cut_at_dialysis": True}, "features": ["lactate"]}
    both = {"features": ["bun"], "sensitivity": {"mine": variant}}
    assert extra(both) == ({"procedureevents"}, [50813, 51006])


def test_settings_with_no_effect_are_named():
    overrides = {
        "cohort": {"conditions": {"burns": {"title": "corrosion"}}},
        "labs": {"chloride": CHLORIDE},
        "staging": {"urine": {"max_gap_hours": 6}},
        "sensitivity": {"wrad": None, "first_stay": None},
    }
    burns, chloride, urine, variant = Plan(overrides).notices
    assert "burns has no effect" in burns and "mean burn?" in burns
    assert chloride.startswith("labs.chloride") and urine.startswith("staging.urine")
    assert "wrad has no effect" in variant and "mean ward?" in variant
    user = {"cohort": {"exclude": ["burns"]}, "features": ["chloride"]}
    overrides["sensitivity"] = {"mine": user | {"staging": {"criteria": ["urine"]}}}
    assert Plan(overrides).notices == Plan({"cohort": {"exclude": []}}).notices == []


def test_an_empty_section_changes_nothing():
    assert Plan({"staging": None, "sensitivity": None}).analyses == resolve({})

"""The methods text must tell apart any two cohorts that the settings can draw."""

from copy import deepcopy
from functools import reduce
from operator import getitem

import pytest
from support.datasets import default_settings

from psimf.report.icu_methods import cohort_methods, stage_key
from psimf.sources.registry import SOURCES

ALL = ["creatinine", "urine", "dialysis"]
CHOICES = {
    "include": "burn",
    "stays": "list.csv",
    "match": "code",
    "baseline": "rolling",
    "detection_limit": "half",
    "criteria": ALL[:2],
    "exclude": ["burn"],
    "features": ["bun"],
}
_EICU = {"diagnosis", "history", "treatment", "labnames", "age_over_89", "latest_revision"}
_EICU |= {f"{name}_pattern" for name in ("label", "ignore", "unmeasured", "treatment", "cell")}
_MIMIC = {"items", "irrigant_items", "unmeasured_items"}
# The only settings that cannot change a source's cohort.
UNUSED = {
    "mimic": _EICU | {"detection_limit"},
    "eicu": _MIMIC | {"title", "detection_limit"},
    "hospital": _EICU | _MIMIC,
}


def leaves(settings, path=()):
    for key, value in settings.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) else [(*path, key)]


def changed(settings, path):
    settings = deepcopy(settings)
    section, key = reduce(getitem, path[:-1], settings), path[-1]
    match value := section[key]:
        case _ if key in CHOICES:
            section[key] = CHOICES[key]
        case bool():
            section[key] = not value
        case list():
            section[key] = [*value, "7"]
        case _:
            section[key] = value + ("x" if isinstance(value, str) else 1)
    return settings


def text(settings, source):
    dataset = {"source": source, "version": None, "database": source, "synthetic": False}
    return cohort_methods(settings, dataset)


def with_everything_on(**staging):
    settings = deepcopy(default_settings())
    settings["features"] = ["creatinine", *settings["labs"]]
    settings["staging"] |= {"criteria": ALL, "use_rise": True} | staging
    return settings


@pytest.mark.parametrize("source", SOURCES)
def test_every_setting_of_the_cohort_changes_the_text(source):
    usual = with_everything_on()
    needs = {
        "rolling_hours": changed(usual, ("staging", "baseline")),
        **dict.fromkeys(("icd9", "icd10"), changed(usual, ("cohort", "match"))),
    }
    sections = {
        name: usual[name] for name in ("cohort", "creatinine", "features", "labs", "staging")
    }
    silent = set()
    for path in leaves(sections):
        before = needs.get(path[-1], usual)
        if text(before, source) == text(changed(before, path), source):
            silent.add(path[-1])
    assert silent == UNUSED[source]


@pytest.mark.parametrize(
    ("staging", "path"),
    [
        ({"use_rise": False, "late_high_value": True}, ("rise",)),
        ({"use_rise": False, "baseline": "rolling"}, ("rise_hours",)),
        ({"criteria": ["creatinine"], "cut_at_dialysis": True}, ("dialysis", "items")),
    ],
)
def test_settings_that_act_through_another_rule_change_it_too(staging, path):
    before = with_everything_on(**staging)
    before["staging"] |= {"rise": 0.4, "rise_hours": 24}  # both are then already named as changed
    assert text(before, "mimic") != text(changed(before, ("staging", *path)), "mimic")


def test_stages_are_called_kdigos_only_if_they_are():
    staging = default_settings()["staging"]
    assert "S1 and S2 can hold stays of KDIGO stage 3" in stage_key(staging)
    for change in ({"late_high_value": True}, {"baseline": "rolling"}, {"window_hours": 48}):
        assert "can hold" not in stage_key(staging | change)
        assert "Unlike in KDIGO" in stage_key(staging | change)
    whole = staging | {"baseline": "rolling", "criteria": ALL}
    assert "are KDIGO's" in stage_key(whole)
    for change in ({"rolling_hours": 720}, {"rise_hours": 24}, {"baseline": "first"}):
        assert "are KDIGO's" not in stage_key(whole | change)

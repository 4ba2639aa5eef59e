"""Stays are written as (hours since ICU admission, mg/dL)."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from support.datasets import TinyCopy

from psimf import InputError

SECOND = 1 / 3600

FIRST_VALUE = {
    "1.5 times exactly": ([(1, 0.8), (70, 1.2)], "S1"),
    "just under 1.5 times": ([(1, 0.8), (70, 1.1999)], None),
    "twice exactly": ([(1, 1.1), (70, 2.2)], "S2"),
    "three times exactly": ([(1, 1.1), (70, 3.3)], "S3-2"),
    "just under three times": ([(1, 1.1), (70, 3.2)], "S2"),
    "4.0 at 48 h": ([(0, 1.0), (48, 4.0)], "S3-1"),
    "4.0 a second later": ([(0, 1.0), (48 + SECOND, 4.0)], "S3-2"),
    "high with no rise": ([(2, 4.5), (30, 4.5)], "S3-1"),
    "a value at 0 h is the baseline": ([(0, 1.0), (5, 1.5)], "S1"),
    "one a second earlier is not": ([(-SECOND, 1.0), (5, 1.5)], None),
    "a value at 168 h counts": ([(1, 1.0), (168, 2.0)], "S2"),
    "one a second later does not": ([(1, 1.0), (168 + SECOND, 2.0)], None),
    "first value at 48 h": ([(48, 1.0), (60, 2.0)], "S2"),
    "first value too late": ([(48 + SECOND, 1.0), (60, 5.0)], None),
    "no value": ([], None),
    "the baseline is the first, not the least": ([(1, 1.5), (9, 0.7), (60, 1.6)], None),
    "two at one time": ([(1, 0.7), (1, 0.9), (70, 1.2)], "S1"),
    "two at one time, swapped": ([(1, 0.9), (1, 0.7), (70, 1.2)], "S1"),
    "their mean, not the higher": ([(1, 1.0), (9, 3.9), (9, 4.0)], "S3-2"),
    "zero and absurd values": ([(1, 0), (2, 1.0), (3, 151), (4, None)], None),
    "150 counts": ([(1, 1.0), (3, 150)], "S3-1"),
    "a late rise to 4.0": ([(1, 2.6), (100, 4.0)], "S1"),
    "a rise of 0.3 alone": ([(1, 1.1), (24, 1.4)], None),
}
WITH_RISE = {
    "0.3 exactly, in 48 h exactly": ([(60 - 48, 1.1), (60, 1.4)], "S1"),
    "too slowly": ([(12, 1.1), (60 + SECOND, 1.4)], None),
    "from a later low": ([(1, 1.3), (100, 1.0), (120, 1.3)], "S1"),
}
LATE_HIGH_VALUE = {
    "4.0 at 1.5 times": ([(1, 2.6), (100, 4.0)], "S3-2"),
    "4.0 after a rise of 0.3": ([(1, 3.7), (60, 3.7), (108, 4.0)], "S3-2"),
    "4.0 after a slow creep": ([(1, 3.7), (60, 3.7), (108 + SECOND, 4.0)], None),
    "just under 4.0": ([(1, 2.6), (100, 3.9999)], "S1"),
    "early, it is still S3-1": ([(2, 4.5)], "S3-1"),
}
ROLLING = {
    "from a later low": ([(1, 1.5), (9, 0.8), (70, 1.6)], "S2"),
    "from before the ICU, 7 days exactly": ([(-100, 1.1), (68, 3.3)], "S3-2"),
    "from over 7 days before": ([(-100, 1.1), (68 + SECOND, 3.3)], None),
    "a rise before the ICU": ([(-50, 1.0), (-10, 3.0), (5, 1.0)], None),
    "high with no rise": ([(2, 4.5), (30, 4.5)], None),
    "high with a rise": ([(2, 3.9), (30, 4.2)], "S3-1"),
    "high with a late rise": ([(60, 3.9), (80, 4.2)], "S3-2"),
    "0.3 exactly": ([(1, 1.1), (24, 1.4)], "S1"),
}


def stages_of(courses, **staging):
    copy = TinyCopy()
    for subject, values in enumerate(courses, start=1):
        copy.admit(subject).measure(values, subject)
    stages = copy.staged(staging=staging).stays["stage"]
    return [None if pd.isna(stage) else stage for stage in stages]


@pytest.mark.parametrize(
    ("cases", "staging"),
    [
        (FIRST_VALUE, {}),
        (WITH_RISE, {"use_rise": True}),
        (LATE_HIGH_VALUE, {"late_high_value": True}),
        (ROLLING, {"baseline": "rolling"}),
    ],
)
def test_stages(cases, staging):
    found = stages_of([values for values, _ in cases.values()], **staging)
    assert dict(zip(cases, found, strict=True)) == {name: case[1] for name, case in cases.items()}


def kdigo_in_fractions(course):
    stages = [0]
    for hour, value in (pair for pair in course if 0 <= pair[0] <= 168):
        low2, low7 = (
            min((v for h, v in course if hour - span <= h < hour), default=np.inf)
            for span in (48, 168)
        )
        raised = value >= low2 + Fraction(3, 10) or 2 * value >= 3 * low7
        stages.append(
            3
            if value >= 3 * low7 or (raised and value >= 4)
            else 2
            if value >= 2 * low7
            else int(raised)
        )
    return max(stages)


def test_rolling_stages_match_exact_arithmetic_on_random_courses():
    rng = np.random.default_rng(0)
    courses = [
        [
            (24 * int(day), Fraction(int(rng.integers(low, low + 16)), 10))
            for day in rng.permutation(17)[:5] - 8
        ]
        for low in rng.integers(3, 40, 500)
    ]
    found = stages_of(
        [[(h, float(v)) for h, v in course] for course in courses], baseline="rolling"
    )
    assert [int((stage or "S0")[1]) for stage in found] == list(map(kdigo_in_fractions, courses))


def test_two_stays_of_one_admission_have_their_own_baselines():
    stays = (
        TinyCopy().admit(icu=(0, 100)).measure([(1, 1.0), (101, 2.0), (120, 3.0)]).staged().stays
    )
    assert stays[["stage", "n_obs"]].to_numpy().tolist() == [["S3-2", 3], ["S1", 2]]


def test_nine_times_are_needed_and_all_left_out_is_counted():
    course = [(hour, 1 + hour / 10) for hour in range(8)]
    copy = TinyCopy().admit(1).measure([*course, (7, 1.7), (20, 0), (21, None)])
    copy.admit(2).measure(course, 2).measure([(9, 1.0)], 2, item=52546, unit=None)
    staged = copy.measure([(30, 90)], 1, item=51081).staged()
    assert staged.stays["analysed"].tolist() == [False, True]
    assert list(staged.stage_counts["values"].values())[:7] == [20, 0, 1, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("unit", "items", "message"),
    [
        ("umol/L", [50912], "another unit than mg/dL, mostly umol/L"),
        ("mg/dL", [51081], "not blood creatinine"),
        ("mg/dL", [50983], "not blood creatinine"),
        ("mg/dL", [50912, 5091], "no item 5091"),
    ],
)
def test_items_and_units_are_checked(unit, items, message):
    with pytest.raises(InputError, match=message):
        TinyCopy().admit().measure([(1, 88)], unit=unit).staged(creatinine={"items": items})

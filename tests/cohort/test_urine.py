"""Urine is written as (hours since ICU admission, mL). At 80 kg, 0.5 mL/kg/h is 40 mL/h."""

from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support.kdigo import (
    DRAINED,
    INCONTINENT,
    IRRIGANT,
    RECOVERY,
    THEATRE,
    BedsideCopy,
    counted,
    rows,
    urine_stage,
)

from psimf import InputError
from psimf.cohort import assembly

URINE = {"criteria": ["urine"]}
SECOND = 1 / 3600


def hourly(ml, first, last):
    return [(hour, ml) for hour in range(first, last + 1)]


def stages_and_onsets(stays):
    return rows(stays, "stage_urine onset_hour")


CASES = {
    "exactly the threshold": (hourly(40, 1, 30), (0, None)),
    "just below, for 6 h": ([*hourly(40, 1, 5), (6, 39.9999)], (1, 6)),
    "6 h are not 7": ([(1, 500), *hourly(30, 2, 7)], (1, 7)),
    "under 6 h": ([(6 - SECOND, 0)], (None, None)),
    "12 h": (hourly(39, 1, 12), (2, 6)),
    "0.3 exactly for 24 h": (hourly(24, 1, 24), (2, 6)),
    "below 0.3 for 24 h": ([*hourly(24, 1, 23), (24, 23.9)], (3, 6)),
    "anuria, across a gap of 12 h": ([(1, 300), (13, 0)], (3, 13)),
    "a longer gap is unobserved": ([(1, 300), (13 + SECOND, 0)], (None, None)),
    "so is a late first entry": ([(13, 0), *hourly(0, 14, 19)], (1, 19)),
    "a drop is not anuria": ([(6, 0), (12, 0.1)], (2, 6)),
    "part of an entry, just short": ([(3, 90.3), (8, 209.8999)], (1, 8)),
    "part of an entry, to the threshold": ([(3, 90.3), (8, 209.9)], (0, None)),
    "entries at one time are summed": ([(6, 120), (6, 120)], (0, None)),
    "urine from before admission": ([(-2, 900), (0, 900), (6, 100)], (1, 6)),
    "the window's last second": ([(162, 900), (168, 0)], (1, 168)),
    "after the window": ([(162, 900), (168 + SECOND, 0)], (None, None)),
    "an entry with no number is unobserved": ([(1, 90), (7, None), (11, 90)], (None, None)),
    "but not the time after it": ([(1, 90), (7, None), (14, 0)], (1, 14)),
    "no urine": ([], (None, None)),
}


def test_stages():
    copy = BedsideCopy()
    for subject, (entries, _) in enumerate(CASES.values(), start=1):
        copy.admit(subject).weigh(80).void(entries)
    found = stages_and_onsets(copy.staged(staging=URINE).stays)
    assert dict(zip(CASES, found, strict=True)) == {name: case[1] for name, case in CASES.items()}


def test_irrigant_weights_and_what_is_not_assessed():
    copy = BedsideCopy().admit(1).weigh(80).void([(6, 3200)]).void([(6, 3000)], IRRIGANT)
    copy.admit(2).weigh(80).void([(3, 240), (6, 15)]).void([(6, 3000)], IRRIGANT)
    copy.admit(3).weigh(1, -2).treat(1, 225792, kg=30).weigh(300, 2).void([(6, 100)])
    copy.admit(4).weigh(29.9).weigh(300.1).void([(6, 0)])
    copy.admit(5).weigh(80).void([(6, 1e9), (7, float("inf"))]).void([(8, 0.1)], unit="L")
    staged = copy.admit(6).weigh(80).void([(2, 0)]).staged(staging=URINE)
    assert staged.stays["stage_urine"].fillna(-1).tolist() == [1, -1, 0, -1, -1, -1]
    assert staged.stays["weight"].fillna(0).tolist() == [80, 80, 30, 0, 80, 80]
    reasons = ["unit (urine)", "mL (urine)", "no urine entry", "no weight", "no wholly", "unusable"]
    assert [counted(staged, words) for words in reasons] == [1, 2, 1, 1, 2, 1]


def test_irrigant_that_drains_later_is_not_urine():
    def irrigate(copy, hours, delay):
        copy.void([(hour, 2000) for hour in hours], IRRIGANT)
        copy.void([(hour + delay, 2000) for hour in hours], DRAINED)

    copy = BedsideCopy()
    irrigate(copy.admit(1).weigh(80).void(hourly(12, 1, 30)), range(2, 29, 5), 1)
    irrigate(copy.admit(2).weigh(80).void(hourly(90, 1, 30)), range(2, 29, 5), 1)
    irrigate(copy.admit(3).weigh(80).void(hourly(12, 1, 30)), range(2, 29, 5), 3)
    # The drainage is never charted, and 12 hours of good urine only just make up for it.
    copy.admit(4).weigh(80).void(hourly(90, 1, 30)).void([(8, 1080)], IRRIGANT)
    staged = copy.staged(staging=URINE)
    assert rows(staged.stays, "stage_urine") == [(3,), (0,), (None,), (0,)]
    assert counted(staged, "Stays with irrigant") == 4


def test_urine_from_theatre_counts_and_incontinence_is_unobserved():
    around = [*hourly(70, 1, 10), *hourly(70, 20, 30)]
    copy = BedsideCopy().admit(1).weigh(80).void(around)
    for subject, item, ml in [(2, THEATRE, 600), (3, RECOVERY, 600), (4, INCONTINENT, 1)]:
        copy.admit(subject).weigh(80).void(around).void([(19, ml)], item)
    staged = copy.staged(staging=URINE)
    assert staged.stays["stage_urine"].tolist() == [2, 0, 0, 0]
    assert (counted(staged, "theatre"), counted(staged, "unmeasured")) == (2, 1)


def test_one_slip_does_not_set_the_weight():
    weights = {
        (176, 80, 80, 80): 80,  # pounds
        (38, 83, 83): 83,
        (90, 80, 80, 80): 90,  # a plausible first weight stands
        (80, 80, 250): 80,
        (200, 75): 75,
        (160,): 160,
    }
    copy = BedsideCopy()
    for subject, charted in enumerate(weights, start=1):
        copy.admit(subject)
        for hour, kg in enumerate(charted):
            copy.weigh(kg, hour)
    staged = copy.staged(staging=URINE)
    assert staged.stays["weight"].tolist() == list(weights.values())
    assert (counted(staged, "from their median"), counted(staged, "only weight")) == (4, 1)


def test_urine_in_another_unit_is_refused():
    with pytest.raises(InputError, match="urine values are in another unit than mL, mostly L"):
        BedsideCopy().admit().void(hourly(0.1, 1, 9), unit="L").staged(staging=URINE)


def test_thresholds_are_settings_and_their_ends_do_not_overflow():
    copy = BedsideCopy().admit().weigh(1000).void([(4000, 1e5), (8760, 1e5), (8760, 1e5)])
    ends = {"max_gap_hours": 8760, "stage3_hours": 8760, "stage3_rate": 99, "max_weight": 1000}
    stays = copy.staged(staging=URINE | {"window_hours": 8760, "urine": ends}).stays
    assert stages_and_onsets(stays) == [(3, 4000)]


@st.composite
def courses(draw):
    """Volumes lie at or next to a threshold, and gaps at or next to the limit."""
    kg, minute, entries = Fraction(draw(st.integers(300, 1500)), 10), 0, []
    gaps = st.sampled_from([0, 1, 7, 60, 60, 60, 120, 180, 360, 719, 720, 721])
    rates = st.sampled_from(draw(st.sampled_from([(5,), (3,), (0, 3), (3, 5), (-9, 0, 5, 12)])))
    for gap, tenths, nudge in draw(
        st.lists(st.tuples(gaps, rates, st.sampled_from([0, 0, 0, -1])), min_size=3, max_size=14)
    ):
        minute += gap
        entries.append((minute, round(kg * tenths * (gap or 60) / 600, 4) + Fraction(nudge, 10**4)))
    unmeasured = draw(st.lists(st.integers(1, minute + 1), max_size=1))
    return kg, entries + [(minute, None) for minute in unmeasured]


@settings(max_examples=5, phases=[Phase.generate])  # shrinking whole copies takes minutes
@given(st.lists(courses(), min_size=30, max_size=30))
def test_stages_match_a_minute_by_minute_count(stays):
    copy = BedsideCopy()
    for subject, (kg, entries) in enumerate(stays, start=1):
        copy.admit(subject).weigh(float(kg))
        for minute, ml in entries:
            item = INCONTINENT if ml is None else IRRIGANT if ml < 0 else DRAINED
            copy.void([(minute / 60, float(abs(ml or 0)))], item)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(assembly, "ENTRIES_PER_BATCH", 100)
        found = stages_and_onsets(copy.staged(staging=URINE | {"window_hours": 48}).stays)
    in_minutes = [(stage, onset and round(onset * 60)) for stage, onset in found]
    assert in_minutes == [urine_stage(entries, kg, 48) for kg, entries in stays]


def test_stages_match_the_physicians_of_pyaki(reference):
    """Porschen et al. (2025), doi:10.1371/journal.pone.0315325: 15 stays, labelled by the hour."""
    hours = pd.read_csv(reference / "data/pyaki-validation/validation_data.csv")
    hours["hour"] = hours.groupby("stay_id").cumcount() + 1
    hours["creatinine_stage"] = hours.filter(like="creatinine_stage").max(axis=1)
    copy = BedsideCopy()
    for subject, (_, stay) in enumerate(hours.groupby("stay_id"), start=1):
        voided = stay[["hour", "urineoutput"]].dropna().to_numpy()
        # Each volume is of its own hour alone, and blank hours are unobserved.
        copy.admit(subject).void(voided).void([(hour - 1, 0) for hour, _ in voided])
        copy.weigh(stay["weight"].iloc[0]).measure(stay[["hour", "creat"]].to_numpy(), subject)
        for hour in stay["hour"][stay["rrt_status"] == 1]:
            copy.treat(hour)
    whole = {"baseline": "rolling", "window_hours": 600, "urine": {"max_gap_hours": 1}}
    ours = copy.staged(staging=whole | {"criteria": ["creatinine", "urine", "dialysis"]}).stays
    theirs = hours.groupby("stay_id").max().fillna(0)
    names = {"creatinine": "creatinine", "urine": "urineoutput", "dialysis": "rrt"}
    for criterion, column in names.items():
        assert ours[f"stage_{criterion}"].tolist() == theirs[f"{column}_stage"].tolist()
    assert ours["stage"].fillna("S0").str[1].astype(int).tolist() == theirs["stage"].tolist()
    onsets = hours["hour"].where(hours["stage"] > 0).groupby(hours["stay_id"]).min()
    delays = ours["onset_hour"].fillna(0).to_numpy() - onsets.fillna(0).to_numpy()
    assert delays[delays != 0].tolist() == [4]  # they call a first value of 6.6 stage 3

import numpy as np
from support.datasets import at
from support.kdigo import BedsideCopy, counted

DAYS = ["hospital_days", "death_day", "follow_up_days"]
NAN = np.nan


def patients(dod):
    copy = BedsideCopy().admit(1).discharge(240, died=True).admit(2).discharge(240)
    copy.admit(3).discharge(240).admit(3, start=2400).discharge(2640, died=True)
    copy.admit(4).discharge(240).admit(4, start=24000, icu=()).discharge(24240)
    return copy.admit(5).discharge(240, dod=dod)


def test_deaths_are_known_for_a_year_after_the_last_discharge():
    stays = patients(dod=at(24 * 50 + 1).date()).staged().stays
    noon = 50 + 12.5 / 24
    expected = [(10, 10, 10), (10, NAN, 375), (10, 110, 110), (10, 10, 10), (10, NAN, 1375)]
    np.testing.assert_allclose(stays[DAYS], [*expected, (10, noon, noon)])
    assert stays["died_in_hospital"].tolist() == [True, False, False, True, False, False]


def test_with_hospital_deaths_alone_follow_up_ends_at_discharge():
    """As in version 1.0. A death in a later admission must not count: others' are unknown."""
    dead, alive = (10, 10, 10), (10, NAN, 10)
    stays = patients(dod=None).staged().stays
    np.testing.assert_allclose(stays[DAYS], [dead, alive, alive, dead, alive, alive])


def test_a_discharge_before_admission_gives_no_length_and_is_counted():
    copy = BedsideCopy().admit(1).discharge(-2).admit(2).discharge(48)
    copy.stays[0] = (*copy.stays[0][:4], at(-1))
    staged = copy.staged()
    np.testing.assert_allclose(staged.stays[["icu_days", "hospital_days"]], [(NAN, NAN), (1, 2)])
    assert [n for what, n in staged.stage_counts["values"].items() if "precedes" in what] == [1, 1]


def test_a_death_that_contradicts_the_record_is_unknown_and_counted():
    copy = BedsideCopy().admit(1).discharge(240, dod=at(-24 * 400).date())
    copy.admit(2).discharge(240, dod=at(100).date())
    copy.admit(3).discharge(240).admit(3, start=2400, icu=()).discharge(2640, dod=at(900).date())
    copy.admit(4).discharge(240, dod=at(240).date())  # on the day of discharge, which can be
    staged = copy.staged()
    np.testing.assert_allclose(staged.stays[DAYS], [*[(10, NAN, NAN)] * 3, (10, 10, 10)])
    assert counted(staged, "death dated before") == 3
    assert staged.stage_counts["cautions"][1:] == []  # the first says that there is no creatinine

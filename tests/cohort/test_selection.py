import pytest
from support.datasets import AKI, TITLES, TinyCopy

from psimf.cohort.checks import code_range, in_range, sort_key

ESRD, DIALYSIS = ("N186", 10), ("V4511", 9)


def kept(copy, **cohort):
    return copy.staged(cohort=cohort).stays.index.tolist()


@pytest.mark.parametrize(
    ("match", "excluded"),
    [
        ("title", {ESRD, DIALYSIS, ("V560", 9), ("L550", 10)}),
        ("code", {ESRD, DIALYSIS, ("V560", 9), ("94234", 9), ("T3299", 10)}),
    ],
)
def test_which_codes_exclude(match, excluded):
    copy = TinyCopy()
    for subject, code in enumerate(TITLES, start=1):
        copy.admit(subject, codes=[AKI, code])
    assert set(TITLES) - {list(TITLES)[stay - 1] for stay in kept(copy, match=match)} == excluded


def test_inclusion_is_by_title_in_any_case_and_by_version():
    copy = TinyCopy().admit(1, [("66930", 9)]).admit(2, [("5849", 10)]).admit(3, [("0389", 9)])
    assert (kept(copy), kept(copy, match="code")) == ([1], [])


def test_age_is_at_the_stay():
    assert kept(TinyCopy().admit(1, age=17).admit(2, age=16, year=2148).admit(3, age=18)) == [2, 3]


def test_attrition_follows_the_order_and_counts_a_repeated_diagnosis_once():
    copy = TinyCopy().admit(1, [AKI, AKI], icu=(0, 50)).admit(2, [AKI, DIALYSIS, ESRD, ESRD])
    counts = copy.admit(3, [AKI, DIALYSIS]).admit(4, [ESRD]).staged().cohort_counts
    left = [(row["stays"], row["patients"]) for row in counts["attrition"]]
    assert left == [(5, 4), (5, 4), (4, 3), (3, 2), (3, 2), (2, 1)]
    matched = [(row["icd_code"], row["stays"]) for row in counts["matched_codes"]]
    assert matched == [("5849", 4), ("N186", 1), ("V4511", 1)]


def test_earlier_admissions_exclude_and_later_ones_do_not():
    copy = TinyCopy().admit(1).admit(1, [ESRD], start=500, icu=()).admit(1, start=900)
    copy.admit(2, icu=()).admit(2, [("0389", 9)], start=500)
    assert (kept(copy), kept(copy, earlier_admissions=True)) == ([1, 2], [1])


def test_first_stay_is_the_earliest_that_qualifies():
    copy = TinyCopy().admit(1, start=900).admit(1, [AKI, ESRD]).admit(1, start=500, icu=(0, 50))
    assert kept(copy, first_stay_only=True) == [3]


def test_exclusions_can_be_removed_and_added_and_stay_text():
    copy = TinyCopy().admit(1, [AKI, ESRD]).admit(2, [AKI, ("0389", 9)])
    sepsis = {"sepsis": {"title": "septic|'; DROP TABLE patients; --", "icd9": ["038"]}}
    assert kept(copy, exclude=[]) == [1, 2]
    for match in ("title", "code"):
        assert kept(copy, exclude=["sepsis"], conditions=sepsis, match=match) == [1]


def test_a_stay_with_no_patient_is_counted():
    copy = TinyCopy().admit(1).admit(2)
    del copy.patients[2]
    row = copy.staged().cohort_counts["attrition"][1]
    assert (row["rule"], row["stays"]) == ("With a row in patients", 1)


@pytest.mark.parametrize(
    ("codes", "inside", "outside"),
    [
        ("Z30-Z39", "Z3A01 Z391", "Z400"),
        ("Z37-Z40", "Z370 Z391", "Z3A01"),
        ("M05-M14", "M1A00X0 M109", "M150"),
        ("M15-M25", "M190 M200", "M1A00X0"),
        ("M1", "M1A00X0 M109", "M080"),
        ("C43-C44", "C4A0 C4499", "C450"),
        ("C45-C50", "C499", "C4A0"),
        ("C73-C7A", "C759 C7A00", "C7B00 C760"),
        ("D3A-D37", "D3A8 D370", "D369 D380"),
        ("J40-J4A", "J4A0 J4520 J479", "J60"),
        ("O94-O9A", "O990 O9A111", "P000"),
        ("C4A.1-C4A.3", "C4A111 C4A39", "C4A0 C4A4 C431"),
    ],
)
def test_icd10_ranges_follow_the_tabular_list(codes, inside, outside):
    listed = f"{inside} {outside}".split()
    found = [code for code in listed if in_range(sort_key(code, 10), *code_range(codes, 10))]
    assert found == inside.split()


def test_a_lettered_category_excludes_by_its_true_place():
    copy = TinyCopy().admit(1, [AKI, ("Z3A01", 10)]).admit(2, [AKI, ("Z400", 10)])
    birth = {"birth": {"icd10": ["Z30-Z39"]}}
    assert kept(copy, match="code", exclude=["birth"], conditions=birth) == [2]

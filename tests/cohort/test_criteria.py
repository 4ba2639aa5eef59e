"""Dialysis, the highest of several criteria, and curves that end early."""

from support.kdigo import CATHETER, BedsideCopy, rows

ALL = {"criteria": ["creatinine", "urine", "dialysis"]}
SECOND = 1 / 3600


def test_dialysis_that_starts_within_the_window_is_stage_3():
    starts = [(0, 225441), (168, 225802), (9, 225805), (168 + SECOND, 225441), (-1, 225441)]
    copy = BedsideCopy()
    for subject, start in enumerate([*starts, (9, CATHETER), (9, 225436)], start=1):
        copy.admit(subject).treat(*start)
    copy.admit(8, icu=(0, 100)).treat(120).admit(9).admit(9, start=100).treat(120)
    stays = copy.staged(staging={"criteria": ["dialysis"]}).stays
    assert stays["stage_dialysis"].tolist() == [3, 3, 3, 0, 0, 0, 0, 3, 3, 0, 3]
    assert stays["onset_hour"].dropna().tolist() == [0, 168, 9, 120, 20, 20]
    assert (24 * stays["dialysis_day"]).round().tolist()[:5] == [0, 168, 9, 168, -1]
    assert set(stays["stage"].dropna()) == {"S3-2"}


def test_a_stay_takes_its_highest_stage_and_earliest_onset():
    copy = BedsideCopy().admit(1).measure([(1, 1.0), (30, 2.0)]).weigh(80).void([(6, 100)])
    copy.admit(2).measure([(1, 1.0), (20, 1.5), (40, 4.0)], 2).treat(50)
    copy.admit(3).measure([(1, 1.0), (26, 1.5)], 3).weigh(80).void([(32, 0), (44, 0)])
    copy.admit(4).weigh(80).void([(12, 400)]).admit(5)
    columns = "stage stage_creatinine stage_urine stage_dialysis onset_hour"
    staged = copy.staged(staging=ALL)
    assert rows(staged.stays, columns) == [
        ("S2", 2, 1, 0, 6),
        ("S3-1", 3, None, 3, 20),
        ("S3-2", 1, 3, 0, 26),
        ("S2", None, 2, 0, 12),
        (None, None, None, 0, None),
    ]
    assert [row["stays"] for row in staged.stage_counts["attrition"]] == [5, 4, 0]
    assert rows(copy.staged().stays, columns)[:2] == [
        ("S2", 2, None, None, 30),
        ("S3-1", 3, None, None, 20),
    ]
    without_creatinine = copy.staged(staging={"criteria": ["dialysis"]}).stays
    assert rows(without_creatinine, columns)[1] == ("S3-2", None, None, 3, 50)


def test_curves_end_at_dialysis_death_or_discharge():
    course = [(1, 1.0), (30, 1.6), (50, 2.0), (70, 3.0)]
    copy = BedsideCopy().admit(1).measure(course).treat(50).treat(60).discharge(90, died=True)
    copy.admit(2).measure(course, 2).discharge(96, died=True)
    copy.admit(3).measure(course, 3).discharge(72)
    copy.admit(4).measure(course, 4).discharge(48)  # and comes back
    copy.admit(5).measure(course, 5).treat(170).discharge(200)
    copy.admit(6).measure(course, 6).treat(-5)
    columns = "stage n_obs analysed end_reason end_hour"
    cut = copy.staged(staging={"cut_at_dialysis": True, "min_values": 4}).stays
    assert rows(cut, columns) == [
        ("S3-2", 3, False, "dialysis", 50),
        ("S3-2", 4, True, "death", 96),
        ("S3-2", 4, True, "discharge", 72),
        ("S3-2", 4, True, None, None),
        ("S3-2", 4, True, None, None),
        ("S3-2", 0, False, "dialysis", 0),
    ]
    assert cut.loc[1, "curve_values"][0].tolist() == [1.0, 1.6, 2.0]
    assert cut["stage_dialysis"].isna().all()
    whole = copy.staged(staging=ALL | {"min_values": 4})
    assert rows(whole.stays, columns)[0] == ("S3-2", 4, True, "death", 90)
    assert "could not be assessed by urine" in " ".join(whole.stage_counts["cautions"])

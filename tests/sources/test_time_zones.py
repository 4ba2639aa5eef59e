"""Times with zones give elapsed hours, across a change of daylight saving too."""

import pandas as pd
import pytest
from support.datasets import ORIGIN, TinyCopy, stage_copy

# Clocks in New York went forward a day later. The high value comes 47.5 hours after admission.
ADMITTED = pd.Timestamp("2021-03-13 09:00", tz="America/New_York")
HOURS = [1, 20, 47.5, 60]
WRITERS = {
    "offsets": lambda times: times.astype(str),
    "abbreviations": lambda times: times.dt.strftime("%Y-%m-%d %H:%M:%S %Z"),
    "region": lambda times: times,
    "utc": lambda times: times.dt.tz_convert("UTC"),
    "none": lambda times: times.dt.tz_localize(None),
}


def staged(folder, labs, others):
    TinyCopy().admit(year=2021).measure(zip(HOURS, [1.0, 2.0, 4.2, 3.0], strict=True)).write(folder)
    for name in ("admissions", "icustays", "labevents"):
        table = pd.read_csv(file := folder / f"{name}.csv")
        for column in table.filter(like="time"):
            times = ADMITTED + (pd.to_datetime(table[column]) - ORIGIN)
            table[column] = WRITERS[labs if name == "labevents" else others](times)
        file.unlink()
        table.to_parquet(file.with_suffix(".parquet"))
    return stage_copy(folder)


@pytest.mark.parametrize(
    ("labs", "others"),
    [*((form, form) for form in [*WRITERS][:4]), ("utc", "offsets"), ("abbreviations", "region")],
)
def test_hours_are_elapsed_ones(labs, others, tmp_path):
    found = staged(tmp_path, labs, others)
    stay = found.stays.loc[1]
    assert (stay["curve_hours"][0].tolist(), stay["stage"]) == (HOURS, "S3-1")
    assert (stay["icu_days"], found.copy["cautions"]) == (1, [])


def test_beside_times_with_no_zone_all_are_read_as_written(tmp_path):
    found = staged(tmp_path, "offsets", "none")
    assert found.stays.loc[1, "curve_hours"][0].tolist() == [1, 21, 48.5, 61]
    assert "compared as written" in found.copy["cautions"][0]

"""Frames of any library become the same curves."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from psimf.core.errors import InputError
from psimf.reading.frame import Columns, get_column, to_trajectories

ROWS = [("a", 0, "bun", 1), ("a", 2, "bun", 2), ("a", 1, "urea", 3), ("b", 4, "urea", 4)]
ROWS += [("c", 1, "bun", None), ("d", 9, "bun", 5)]
FRAME = pd.DataFrame(ROWS, columns=["subject", "time", "feature", "value"])


def test_one_value_in_the_range_keeps_a_subject():
    curves, left_out = to_trajectories(FRAME, Columns(), 0, (0, 4), "auto")
    assert list(curves.subjects) == ["a", "b"]
    assert curves.visits.tolist() == [[2, 1], [0, 1]]
    assert curves.times.tolist() == [0, 0.5, 0.25, 1]
    assert list(left_out.values()) == [1, 1, 2]


def test_fixed_features_keep_their_order_for_a_single_visit():
    features = ("urea", "sodium", "bun")
    curves, _ = to_trajectories(FRAME[1:2], Columns(), 0, (0, 4), "auto", features)
    assert (curves.features, curves.visits.tolist()) == (features, [[0, 0, 1]])
    assert curves.times.tolist() == [0.5]
    with pytest.raises(InputError, match="does not know: urea"):
        to_trajectories(FRAME, Columns(), 0, (0, 4), "auto", ["bun"])


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).lazy(),
        lambda frame: pl.from_pandas(frame).with_columns(
            pl.col("time").cast(pl.Date), pl.col("feature").cast(pl.Categorical)
        ),
        pa.Table.from_pandas,
        pa.RecordBatch.from_pandas,
        lambda frame: pa.Table.from_pandas(frame).to_reader(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    ],
)
def test_polars_and_arrow_give_the_curves_of_pandas(convert):
    frame = FRAME.assign(time=pd.Timestamp("2020-02-28") + pd.to_timedelta(FRAME.time, unit="D"))
    expected, left_out = to_trajectories(frame, Columns(), 0, None, "auto")
    curves, also_left_out = to_trajectories(convert(frame), Columns(), 0, None, "auto")
    assert also_left_out == left_out
    np.testing.assert_equal(vars(curves), vars(expected))


R_MISSING = -(2**31)


@pytest.mark.parametrize("dtype", ["int32", "int64", "float64", "object", "category"])
def test_rs_missing_integer_is_missing(dtype):
    frame = pd.DataFrame({"subject": 1, "time": [0, 1, 2], "value": 5, "feature": 1})

    def curves(name):
        column = pd.Series([*frame[name][:2], R_MISSING], dtype=dtype)
        return to_trajectories(frame.assign(**{name: column}), Columns(), 0, None, "auto")

    found, left_out = curves("value")
    assert (found.values.tolist(), left_out["rows_without_value"]) == ([5, 5], 1)
    assert curves("time")[1]["rows_without_time"] == 1
    for name in ("subject", "feature"):
        with pytest.raises(InputError, match=f"no '{name}': 1"):
            curves(name)


@pytest.mark.parametrize("dtype", ["datetime64[D]", "timedelta64[D]"])
def test_rs_missing_date_is_missing(dtype):
    frame = pd.DataFrame({"day": np.array([19_000, R_MISSING]).astype(dtype)})
    assert get_column(frame, "day").isna().tolist() == [False, True]
    frame = pd.DataFrame({"day": pd.to_datetime(["2024-01-31", None], utc=True)})
    assert get_column(frame, "day").equals(frame["day"])

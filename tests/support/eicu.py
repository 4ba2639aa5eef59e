"""eICU's stays, in plain pandas."""

import pandas as pd


def read(copy, table):
    return pd.read_csv(copy / f"{table}.csv.gz").rename(columns={"patientunitstayid": "stay"})


def units_in_pandas(copy):
    """Each unit on the hospital's clock, with the ICU stay that it is in, or of its `run`."""
    units = read(copy, "patient").rename(columns={"patienthealthsystemstayid": "admission"})
    units["start"] = -units["hospitaladmitoffset"]
    units["end"] = units["start"] + units["unitdischargeoffset"]
    units = units.sort_values(["admission", "start", "unitvisitnumber"])
    follows = units["start"] - units.groupby("admission")["end"].shift() <= 1
    intensive = units["stay"].where(units["unitstaytype"] != "stepdown/other")
    by_run = intensive.groupby((~follows).cumsum())
    is_inside = by_run.ffill().notna() & by_run.bfill().notna()
    units["run"] = by_run.transform("first")
    units["first"] = units["run"].where(is_inside)
    return units

"""The demos with their real vital signs.

MIMIC-IV's chartevents is rebuilt from the MEDS demo. Of eICU, only vitalAperiodic is at hand, so
nurseCharting and vitalPeriodic are laid out as their documentation says, from real hourly values.
"""

import shutil

import numpy as np
import pandas as pd


def mimic_with_vitals(reference, folder):
    shutil.copytree(reference / "data/mimic-iv-demo", folder, copy_function=shutil.copyfile)
    (folder / "icu").chmod(0o755)
    charted = reference / "data/mimic-iv-demo-extra/chartevents-vitals.csv.gz"
    shutil.copyfile(charted, folder / "icu/chartevents.csv.gz")
    return folder


def hourly_vitals(reference):
    return pd.read_csv(reference / "data/eicu-demo-extra/hourly-vitals.csv.gz")


def eicu_with_vitals(reference, folder, hourly):
    """Nurses chart the temperature in both units, and the monitor has the other signs."""
    shutil.copytree(reference / "data/eicu-demo", folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    hourly = hourly.assign(offset=60 * hourly["hour"] + 30)
    celsius = hourly[hourly["feature"] == "temp"]
    named = {
        "Temperature (C)": celsius["value"],
        "Temperature (F)": 32 + 1.8 * celsius["value"],
        "Temperature Location": "TEMPORAL ARTERY",
    }
    nursing = pd.concat(
        pd.DataFrame(
            {
                "patientunitstayid": celsius["stay_id"],
                "nursingchartoffset": celsius["offset"],
                "nursingchartentryoffset": celsius["offset"] + 95,
                "nursingchartcelltypecat": "Vital Signs",
                "nursingchartcelltypevallabel": "Temperature",
                "nursingchartcelltypevalname": name,
                "nursingchartvalue": values,
            }
        )
        for name, values in named.items()
    )
    columns = {"o2sat": "sao2", "hr": "heartrate", "resp": "respiration"}
    monitor = (
        hourly[hourly["feature"].isin(columns)]
        .pivot(index=["stay_id", "offset"], columns="feature", values="value")
        .rename(columns=columns)
        .rename_axis(["patientunitstayid", "observationoffset"])
        .reset_index()
        .assign(temperature=np.nan, systemicmean=np.nan)
    )
    for name, table in (("nurseCharting", nursing), ("vitalPeriodic", monitor)):
        table.index = pd.RangeIndex(1, len(table) + 1, name=f"{name.lower()}id")
        table.to_csv(folder / f"{name}.csv")
    return folder

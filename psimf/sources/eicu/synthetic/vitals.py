"""The vital signs of the synthetic MIMIC-IV copy, as eICU charts them, but only once an hour."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from psimf.sources.mimic.synthetic.vitals import hourly_signs
from psimf.sources.mimic.synthetic.writing import Columns, one_decimal, words

_NURSING = {
    "temperature": ("Vital Signs", "Temperature", "Temperature (C)"),
    "eye": ("Scores", "Glasgow coma score", "Eyes"),
    "verbal": ("Scores", "Glasgow coma score", "Verbal"),
    "motor": ("Scores", "Glasgow coma score", "Motor"),
}
_MONITORED = {"sao2": "spo2", "heartrate": "heart_rate", "respiration": "respiratory_rate"}
_PRESSURES = ("systolic", "diastolic", "mean")


def vital_tables(units: pd.DataFrame, rng: np.random.Generator) -> dict[str, Iterator[Columns]]:
    seed = rng.integers(2**63)

    def table(name: str, columns: Callable[[pd.DataFrame], Columns]) -> Iterator[Columns]:
        written = 0
        for rows in hourly_signs(units, np.random.default_rng(seed)):  # the same in each table
            own = units.iloc[rows["stay"]]
            offset = rows["time"] - own["intime"].to_numpy()
            block = columns(rows.assign(stay_id=own["stay_id"].to_numpy(), offset=offset))
            count = len(block["patientunitstayid"])
            yield {f"{name}id": written + 1 + np.arange(count), **block}
            written += count

    makers = {"nurseCharting": _nursing, "vitalPeriodic": _periodic, "vitalAperiodic": _aperiodic}
    return {name: table(name.lower(), columns) for name, columns in makers.items()}


def _nursing(rows: pd.DataFrame) -> Columns:
    values = rows[list(_NURSING)].to_numpy()
    row, kind = np.nonzero(~np.isnan(values))
    categories, labels, names = zip(*_NURSING.values(), strict=True)
    offset = rows["offset"].to_numpy()[row]
    return {
        "patientunitstayid": rows["stay_id"].to_numpy()[row],
        "nursingchartoffset": offset,
        "nursingchartentryoffset": offset + 20,
        "nursingchartcelltypecat": words(categories, kind),
        "nursingchartcelltypevallabel": words(labels, kind),
        "nursingchartcelltypevalname": words(names, kind),
        "nursingchartvalue": one_decimal(values[row, kind]),
    }


def _observed(rows: pd.DataFrame, signs: dict[str, pd.Series]) -> Columns:
    return {
        "patientunitstayid": rows["stay_id"].to_numpy(),
        "observationoffset": rows["offset"].to_numpy(),
    } | {column: one_decimal(values.to_numpy()) for column, values in signs.items()}


def _periodic(rows: pd.DataFrame) -> Columns:
    probed = {"temperature": "temperature"} | {f"systemic{name}": name for name in _PRESSURES}
    signs = {column: rows[name].where(rows["has_probe"]) for column, name in probed.items()}
    return _observed(rows, signs | {column: rows[name] for column, name in _MONITORED.items()})


def _aperiodic(rows: pd.DataFrame) -> Columns:
    rows = rows[~rows["has_probe"]]
    return _observed(rows, {f"noninvasive{name}": rows[name] for name in _PRESSURES})

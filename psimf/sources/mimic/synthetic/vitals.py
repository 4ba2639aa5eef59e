"""Vital signs. Each is a continuum: a stay's own level, and an illness that fades."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from psimf.sources.mimic.synthetic.writing import Columns, one_decimal, only, timestamps, words

CHARTED_HOURS = 120
_HOURS_PER_BLOCK = 40_000


class _Sign(NamedTuple):
    """`item` becomes `probe_item` in the stays that have a probe or an arterial line."""

    usual: float
    between_stays: float
    illness: float
    noise: float
    bounds: tuple[float, float]
    every_hours: int
    item: int
    probe_item: int
    unit: str


SIGNS = {
    "heart_rate": _Sign(82, 11, 12, 6, (30, 200), 1, 220045, 220045, "bpm"),
    "respiratory_rate": _Sign(18, 3, 3, 3, (5, 60), 1, 220210, 220210, "insp/min"),
    "spo2": _Sign(97, 1.3, -1, 1.5, (70, 100), 1, 220277, 220277, "%"),
    "systolic": _Sign(122, 13, -9, 11, (50, 250), 1, 220179, 220050, "mmHg"),
    "diastolic": _Sign(64, 8, -5, 8, (25, 150), 1, 220180, 220051, "mmHg"),
    "mean": _Sign(80, 8, -6, 8, (30, 180), 1, 220181, 220052, "mmHg"),
    "temperature": _Sign(36.8, 0.3, 0.5, 0.3, (33, 42), 4, 223761, 223762, "°C"),
    "eye": _Sign(4, 0.5, -0.7, 0.3, (1, 4), 4, 220739, 220739, ""),
    "verbal": _Sign(4.7, 0.8, -1.3, 0.4, (1, 5), 4, 223900, 223900, ""),
    "motor": _Sign(6, 0.5, -0.7, 0.3, (1, 6), 4, 223901, 223901, ""),
}
_FAHRENHEIT = 223761
# Most other rows of chartevents are assessments in words.
_OTHERS = ("SR (Sinus Rhythm)", "Clear", "Intact", "None", "Within normal limits, as before")
_OTHER_ITEMS = 224_000 + 3 * np.arange(200)


def hourly_signs(
    stays: pd.DataFrame, rng: np.random.Generator, most_hours: int = CHARTED_HOURS
) -> Iterator[pd.DataFrame]:
    """Blocks with a row for each `stay` and `time`, and a column for each sign, with gaps."""
    first = stays["intime"].to_numpy() // 60 + 1
    hours = (stays["outtime"].to_numpy() // 60 - first + 1).clip(0, most_hours)
    for block in np.array_split(np.arange(len(stays)), 1 + hours.sum() // _HOURS_PER_BLOCK):
        n, own = len(block), hours[block]
        stay = np.repeat(np.arange(n), own)
        hour = np.arange(len(stay)) - np.repeat(own.cumsum() - own, own)
        fading = np.exp(-hour / rng.lognormal(3.6, 0.3, n)[stay])
        illness = rng.normal(1, 0.8, n)[stay] * fading
        rows = {"stay": block[stay], "time": 60 * (first[block][stay] + hour)}
        rows["has_probe"] = (rng.random(n) < 0.25)[stay]
        for name, sign in SIGNS.items():
            level = rng.normal(sign.usual, sign.between_stays, n)[stay] + sign.illness * illness
            values = rng.normal(level, sign.noise).clip(*sign.bounds)
            values = values.round(1 if name == "temperature" else 0)
            rows[name] = np.where(hour % sign.every_hours == 0, values, np.nan)
        yield pd.DataFrame(rows)


def chart_rows(
    stays: pd.DataFrame,
    rng: np.random.Generator,
    most_hours: int = CHARTED_HOURS,
    others_per_hour: int = 0,
) -> Iterator[Columns]:
    """Blocks of chartevents, padded with rows of other items."""
    ids = {name: stays[name].to_numpy() for name in ("subject_id", "hadm_id", "stay_id")}
    items = np.array([(sign.item, sign.probe_item) for sign in SIGNS.values()])
    units = [*(sign.unit for sign in SIGNS.values()), "", "°F"]
    for_others = rng.spawn(1)[0]
    for block in hourly_signs(stays, rng, most_hours):
        others = for_others.gamma(2, 20, (len(block), others_per_hour)).clip(max=999)
        values = np.hstack([block[list(SIGNS)].to_numpy(), others])
        row, column = np.nonzero(~np.isnan(values))
        stay, time, has_probe = (
            block[key].to_numpy()[row] for key in ("stay", "time", "has_probe")
        )
        is_other, value = column >= len(SIGNS), values[row, column]
        item = items[column.clip(max=len(SIGNS) - 1), has_probe.astype(int)]
        item[is_other] = for_others.choice(_OTHER_ITEMS, is_other.sum())
        number = one_decimal(np.where(item == _FAHRENHEIT, 32 + 1.8 * value, value))
        is_number = ~is_other | (item % 4 == 0)
        yield {name: own[stay] for name, own in ids.items()} | {
            "caregiver_id": time // 720 % 9973,
            "charttime": timestamps(time),
            "storetime": timestamps(time + (7 * row + column // 8) % 47),
            "itemid": item,
            "value": pc.if_else(is_number, number, words(_OTHERS, item % len(_OTHERS))),
            "valuenum": only(is_number, number),
            "valueuom": words(
                units, np.where(item == _FAHRENHEIT, len(units) - 1, column.clip(max=len(SIGNS)))
            ),
            "warning": "0",
        }

"""What is charted at the bedside: urine, weights, dialysis and vital signs."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from psimf.sources.mimic.synthetic.people import Courses, People
from psimf.sources.mimic.synthetic.writing import DAY, Columns, one_decimal, only, timestamps, words

FOLEY, VOID, IRRIGANT_IN, IRRIGANT_OUT, CHEST_TUBE = 226559, 226560, 227488, 227489, 226588
HAEMODIALYSIS, CRRT, CATHETER, FILTER_CHANGE = 225441, 225802, 224270, 225436
_OTHER_PROCEDURES = (225792, 224275, 225459, 225752)  # ventilation, lines and an X-ray
_FLUIDS = (225158, 220949, 225828)
_ROWS_PER_BLOCK = 200_000
CHARTED_HOURS = 120
_HOURS_PER_BLOCK = 40_000


def bedside_tables(
    people: People, courses: Courses, inputs: int, rng: np.random.Generator
) -> dict[str, Iterable[Columns]]:
    """inputevents has about `inputs` rows; their number changes no stay's weight."""
    stays = people.stays.join(people.admissions[["subject_id", "hadm_id"]], on="admission")
    stays["weight"] = rng.lognormal(np.log(80), 0.22, len(stays)).clip(35, 250)
    # A few stays were never weighed, and have a placeholder.
    stays["charted_weight"] = stays["weight"].where(rng.random(len(stays)) > 0.015, 1)
    outputs, procedures = output_rows(stays, courses, rng), procedure_rows(stays, courses, rng)
    fluids = _at_random_times(stays, np.sort(rng.integers(len(stays), size=inputs)), _FLUIDS, rng)
    return {
        "icu/outputevents": _blocks(stays, outputs, _output_columns),
        "icu/procedureevents": _blocks(stays, procedures, _procedure_columns),
        "icu/inputevents": _blocks(stays, fluids, _input_columns),
    }


def output_rows(stays: pd.DataFrame, courses: Courses, rng: np.random.Generator) -> pd.DataFrame:
    """Urine falls half a day before creatinine rises. Some stays chart none, and some have gaps."""
    n = len(stays)
    hours = ((stays["outtime"] - stays["intime"]) // 60).to_numpy() * (rng.random(n) > 0.02)
    stay = np.repeat(np.arange(n), hours)
    hour = 1 + np.arange(len(stay)) - np.repeat(hours.cumsum() - hours, hours)
    has_catheter = rng.random(n) < 0.8
    is_charted = rng.random(len(stay)) < np.where(has_catheter, 0.8, 0.2)[stay]
    stay, hour = stay[is_charted], hour[is_charted]
    gap = np.where(np.diff(stay, prepend=-1) == 0, np.diff(hour, prepend=0), hour)
    time = stays["intime"].to_numpy()[stay] // 60 * 60 + 60 * hour

    injury = courses.injury(stays["admission"].to_numpy()[stay], time + DAY // 2)
    usual = stays["weight"].to_numpy() * rng.lognormal(0.05, 0.35, n)
    rate = usual[stay] * np.exp(-injury * rng.gamma(2, 0.25, n)[stay])
    volume = (5 * np.rint(rate * gap * rng.gamma(6, 1 / 6, len(stay)) / 5)).clip(max=2500)
    item = np.where(has_catheter[stay], FOLEY, VOID)
    urine = pd.DataFrame({"stay": stay, "time": time, "itemid": item, "value": volume.astype(int)})

    is_irrigated = (rng.random(n) < 0.01)[stay]
    irrigated = urine[is_irrigated]
    parts = [
        urine[~is_irrigated],
        irrigated.assign(itemid=IRRIGANT_IN, value=1000),
        irrigated.assign(itemid=IRRIGANT_OUT, value=irrigated["value"] + 1000),
        urine[(rng.random(n) < 0.15)[stay]].assign(itemid=CHEST_TUBE, value=30),
    ]
    return pd.concat(parts).sort_values("stay", kind="stable")


def procedure_rows(stays: pd.DataFrame, courses: Courses, rng: np.random.Generator) -> pd.DataFrame:
    """Worse injuries get dialysis more often, from around their peak. Some lines go unused."""
    n, injuries = len(stays), courses.injuries.loc[stays["admission"]]
    height = injuries["height"].to_numpy()
    days = injuries["peak_day"].to_numpy() + rng.exponential(2.5, n) - 1
    time = injuries["start"].to_numpy() + (days * DAY).astype(int)
    is_in_unit = (time > stays["intime"] + 60) & (time < stays["outtime"] - 60)
    need = rng.random(n) / (0.02 + 0.8 * height**2 / (4 + height**2))
    item = rng.choice([HAEMODIALYSIS, CRRT], n)
    starts = pd.DataFrame({"stay": np.arange(n), "time": time, "itemid": item})
    dialysis = starts[is_in_unit & (need < 1)]
    others = np.repeat(np.arange(n), 1 + rng.poisson(7, n))
    parts = [
        dialysis,
        starts.assign(time=time - 60, itemid=CATHETER)[is_in_unit & (need < 1.3)],
        starts.assign(time=time + 60, itemid=FILTER_CHANGE)[
            is_in_unit & (need < 1) & (item == CRRT)
        ],
        _at_random_times(stays, others, _OTHER_PROCEDURES, rng),
    ]
    return pd.concat(parts).sort_values("stay", kind="stable")


def _at_random_times(
    stays: pd.DataFrame, stay: np.ndarray, items: tuple[int, ...], rng: np.random.Generator
) -> pd.DataFrame:
    time = rng.integers(stays["intime"].to_numpy()[stay], stays["outtime"].to_numpy()[stay])
    return pd.DataFrame({"stay": stay, "time": time, "itemid": rng.choice(items, len(stay))})


def _blocks(
    stays: pd.DataFrame, rows: pd.DataFrame, columns: Callable[[Columns], Columns]
) -> Iterator[Columns]:
    for first in range(0, len(rows), _ROWS_PER_BLOCK):
        block = rows.iloc[first : first + _ROWS_PER_BLOCK].join(stays, on="stay")
        arrays = {name: block[name].to_numpy() for name in block}
        arrays["order"] = first + np.arange(len(block))
        ids = {name: arrays[name] for name in ("subject_id", "hadm_id", "stay_id")}
        yield ids | {"caregiver_id": arrays["time"] // 720 % 9973} | columns(arrays)


def _output_columns(rows: Columns) -> Columns:
    return {
        "charttime": timestamps(rows["time"]),
        "storetime": timestamps(rows["time"] + rows["order"] % 47),
        "itemid": rows["itemid"],
        "value": rows["value"],
        "valueuom": "ml",
    }


def _period(rows: Columns, minutes: int) -> Columns:
    end = timestamps(rows["time"] + minutes)
    return {"starttime": timestamps(rows["time"]), "endtime": end, "storetime": end}


def _procedure_columns(rows: Columns) -> Columns:
    is_renal = np.isin(rows["itemid"], [HAEMODIALYSIS, CRRT, FILTER_CHANGE])
    return _period(rows, 240) | {
        "itemid": rows["itemid"],
        "value": "240",
        "valueuom": "min",
        "location": "",
        "locationcategory": "",
        "orderid": rows["order"],
        "linkorderid": rows["order"],
        "ordercategoryname": words(["Procedures", "Dialysis"], is_renal.astype(int)),
        "ordercategorydescription": "ContinuousProcess",
        "patientweight": one_decimal(rows["charted_weight"]),
        "isopenbag": "0",
        "continueinnextdept": "0",
        "statusdescription": "FinishedRunning",
        "ORIGINALAMOUNT": "240",
        "ORIGINALRATE": "1",
    }


def _input_columns(rows: Columns) -> Columns:
    amount = one_decimal(10 + rows["time"] * 7919 % 4900 / 10)
    return _period(rows, 60) | {
        "itemid": rows["itemid"],
        "amount": amount,
        "amountuom": "ml",
        "rate": amount,
        "rateuom": "mL/hour",
        "orderid": rows["order"],
        "linkorderid": rows["order"],
        "ordercategoryname": "02-Fluids (Crystalloids)",
        "secondaryordercategoryname": "Additive (Crystalloid)",
        "ordercomponenttypedescription": "Main order parameter",
        "ordercategorydescription": "Continuous IV",
        "patientweight": one_decimal(rows["charted_weight"]),
        "totalamount": "1000",
        "totalamountuom": "ml",
        "isopenbag": "0",
        "continueinnextdept": "0",
        "statusdescription": "FinishedRunning",
        "originalamount": amount,
        "originalrate": amount,
    }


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

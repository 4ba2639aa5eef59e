"""What the ICU charts: urine, weights and dialysis, among rows that must not count as them."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from psimf.sources.mimic.synthetic.courses import Courses
from psimf.sources.mimic.synthetic.people import People
from psimf.sources.mimic.synthetic.writing import DAY, Columns, one_decimal, timestamps, words

FOLEY, VOID, IRRIGANT_IN, IRRIGANT_OUT, CHEST_TUBE = 226559, 226560, 227488, 227489, 226588
HAEMODIALYSIS, CRRT, CATHETER, FILTER_CHANGE = 225441, 225802, 224270, 225436
_OTHER_PROCEDURES = (225792, 224275, 225459, 225752)  # ventilation, lines and an X-ray
_FLUIDS = (225158, 220949, 225828)
_ROWS_PER_BLOCK = 200_000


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

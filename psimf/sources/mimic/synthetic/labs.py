"""The rows of labevents: creatinine, and the labs that are drawn with it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from psimf.sources.mimic.source import SYNTHETIC_MARK
from psimf.sources.mimic.synthetic.people import CREATININE, SECOND_CREATININE, Courses, People
from psimf.sources.mimic.synthetic.writing import Columns, one_decimal, only, timestamps, words

_PANEL = 8
_ROWS_PER_BLOCK = 400_000
_URINE_CREATININE = 51082
_ITEMS = pd.DataFrame(
    [
        (50868, "Anion Gap", "Blood", "Chemistry", "mEq/L", 8, 20),
        (50882, "Bicarbonate", "Blood", "Chemistry", "mEq/L", 22, 32),
        (50902, "Chloride", "Blood", "Chemistry", "mEq/L", 96, 108),
        (CREATININE, "Creatinine", "Blood", "Chemistry", "mg/dL", 0.5, 1.2),
        (50931, "Glucose", "Blood", "Chemistry", "mg/dL", 70, 100),
        (50971, "Potassium", "Blood", "Chemistry", "mEq/L", 3.3, 5.1),
        (50983, "Sodium", "Blood", "Chemistry", "mEq/L", 133, 145),
        (51006, "Urea Nitrogen", "Blood", "Chemistry", "mg/dL", 6, 20),
        (51221, "Hematocrit", "Blood", "Hematology", "%", 36, 48),
        (51222, "Hemoglobin", "Blood", "Hematology", "g/dL", 12, 16),
        (51248, "MCH", "Blood", "Hematology", "pg", 27, 32),
        (51250, "MCV", "Blood", "Hematology", "fL", 82, 98),
        (51265, "Platelet Count", "Blood", "Hematology", "K/uL", 150, 440),
        (51277, "RDW", "Blood", "Hematology", "%", 10.5, 15.5),
        (51279, "Red Blood Cells", "Blood", "Hematology", "m/uL", 4.2, 5.4),
        (51301, "White Blood Cells", "Blood", "Hematology", "K/uL", 4, 11),
        (_URINE_CREATININE, "Creatinine, Urine", "Urine", "Chemistry", "mg/dL", 20, 200),
        (52024, "Creatinine, Whole Blood", "Blood", "Blood Gas", "mg/dL", 0.5, 1.2),
        (SECOND_CREATININE, "Creatinine", "Blood", "Chemistry", "mg/dL", 0.5, 1.2),
        (50813, "Lactate", "Blood", "Blood Gas", "mmol/L", 0.5, 2),
        (50885, "Bilirubin, Total", "Blood", "Chemistry", "mg/dL", 0, 1.5),
        (99999, SYNTHETIC_MARK, "Blood", "Chemistry", "", 0, 0),
    ],
    columns=["itemid", "label", "fluid", "category", "unit", "low", "high"],
)
_COMMENTS = {
    "": 0.83,
    "___": 0.1,
    "Checked by a second analysis.": 0.04,
    'Specimen marked "slightly hemolyzed": read with care, and draw it again.': 0.029,
    "Called to the ward.\nRead back.": 0.001,
}


class _Lab(NamedTuple):
    """A value is `usual` times (1 + injury) ** `response`, with log-normal variation."""

    usual: float
    response: float
    between_patients: float
    noise: float
    decimals: int
    share_of_admissions: float
    share_of_draws: float


OTHER_LABS = {
    51006: _Lab(20, 0.9, 0.35, 0.07, 0, 1, 0.99),  # BUN
    50971: _Lab(4.0, 0.12, 0.07, 0.06, 1, 1, 0.99),  # potassium
    50882: _Lab(25, -0.18, 0.11, 0.05, 0, 1, 0.98),  # bicarbonate
    51265: _Lab(210, -0.25, 0.4, 0.1, 0, 0.99, 0.7),  # platelets
    50813: _Lab(1.4, 0.4, 0.35, 0.2, 1, 0.7, 0.5),  # lactate
    50885: _Lab(0.7, 0.3, 0.7, 0.12, 1, 0.6, 0.5),  # bilirubin
    50983: _Lab(139, 0, 0.025, 0.012, 0, 1, 0.6),  # sodium
    50931: _Lab(125, 0.1, 0.2, 0.2, 0, 1, 0.6),  # glucose
    51301: _Lab(9.5, 0.2, 0.35, 0.15, 1, 0.99, 0.6),  # leukocytes
}


def other_draws(courses: Courses, rng: np.random.Generator) -> pd.DataFrame:
    """With the columns of `courses.draws`."""
    specimens = courses.draws[["admission", "time"]].drop_duplicates()
    admission, time = specimens.to_numpy().T
    raised = 1 + courses.injury(admission, time)
    count, parts = admission.max() + 1, []
    for item, lab in OTHER_LABS.items():
        own_level = rng.lognormal(np.log(lab.usual), lab.between_patients, count)[admission]
        values = own_level * raised**lab.response * rng.lognormal(0, lab.noise, len(time))
        values = values.clip(10.0**-lab.decimals, 999).round(lab.decimals)
        is_ordered = (rng.random(count) < lab.share_of_admissions)[admission]
        is_drawn = is_ordered & (rng.random(len(time)) < lab.share_of_draws)
        parts.append(specimens.assign(value=values, itemid=item)[is_drawn])
    return pd.concat(parts)


def lab_dictionary() -> Columns:
    every = np.arange(len(_ITEMS))
    texts = {name: words(list(_ITEMS[name]), every) for name in ("label", "fluid", "category")}
    return {"itemid": _ITEMS["itemid"].to_numpy(), **texts}


def lab_rows(
    people: People, draws: pd.DataFrame, total: int, rng: np.random.Generator
) -> Iterator[Columns]:
    """Blocks of rows in order of admission and time, `total` in all."""
    admissions = people.admissions
    admissions = admissions.assign(
        ever_in_icu=admissions.groupby("subject_id")["in_icu"].transform("any")
    )
    blocks = min(-(-total // _ROWS_PER_BLOCK), len(admissions))
    edges = np.linspace(0, len(admissions), blocks + 1).astype(int)
    padding = np.diff(np.linspace(0, total - len(draws), blocks + 1).round().astype(int))
    draws = draws.assign(item=pd.Index(_ITEMS["itemid"]).get_indexer(draws["itemid"]))
    written = 0
    for first, stop, count in zip(edges, edges[1:], padding, strict=False):
        own = draws.iloc[slice(*np.searchsorted(draws["admission"], [first, stop]))]
        rows = pd.concat([own, _panels(admissions.iloc[first:stop], count, rng)], join="inner")
        rows = rows.iloc[
            np.argsort((rows["admission"] * 2**32 + rows["time"]).values, kind="stable")
        ]
        yield _columns(rows, admissions, written, rng)
        written += len(rows)


def _panels(admissions: pd.DataFrame, count: int, rng: np.random.Generator) -> pd.DataFrame:
    chosen = admissions.iloc[rng.integers(len(admissions), size=-(-count // _PANEL))]
    time = rng.integers(chosen["admittime"], chosen["dischtime"])
    panel = np.arange(count) // _PANEL
    item = _PANEL * (rng.random(len(chosen)) < 0.65)[panel] + np.arange(count) % _PANEL
    # ICU patients' analysed labs come from their courses alone, so padding changes no result.
    itemid = _ITEMS["itemid"].to_numpy()
    is_analysed = np.isin(itemid, [CREATININE, *OTHER_LABS])
    clashes = chosen["ever_in_icu"].to_numpy()[panel] & is_analysed[item]
    is_urine = rng.random(clashes.sum()) < 0.1
    item[clashes] = np.where(is_urine, np.argmax(itemid == _URINE_CREATININE), 0)
    low, high = (_ITEMS[name].to_numpy()[item] for name in ("low", "high"))
    value = np.abs(rng.normal((low + high) / 2, (high - low) / 2))
    value = np.where(low > 15, value.round(), value).clip(max=999)
    return pd.DataFrame(
        {"admission": chosen.index[panel], "time": time[panel], "value": value, "item": item}
    )


def _columns(
    rows: pd.DataFrame, admissions: pd.DataFrame, written: int, rng: np.random.Generator
) -> Columns:
    admission, time, value, item = (
        rows[c].to_numpy() for c in ("admission", "time", "value", "item")
    )
    specimen = np.cumsum(np.diff(time, prepend=-1) != 0) - 1
    count = specimen.max(initial=0) + 1
    low, high = (_ITEMS[name].to_numpy()[item] for name in ("low", "high"))
    has_admission = (rng.random(count) < 0.8)[specimen]
    comment = rng.choice(len(_COMMENTS), len(rows), p=list(_COMMENTS.values()))
    return {
        "labevent_id": written + 1 + np.arange(len(rows)),
        "subject_id": admissions["subject_id"].to_numpy()[admission],
        "hadm_id": only(has_admission, admissions["hadm_id"].to_numpy()[admission]),
        "specimen_id": rng.integers(10**8, size=count)[specimen],
        "itemid": _ITEMS["itemid"].to_numpy()[item],
        "order_provider_id": words(["P00001", ""], has_admission.astype(int)),
        "charttime": timestamps(time),
        "storetime": timestamps(time + rng.integers(20, 150, count)[specimen]),
        "value": only(comment != 1, one_decimal(value)).fill_null("___"),
        "valuenum": one_decimal(value),
        "valueuom": words(list(_ITEMS["unit"]), item),
        "ref_range_lower": one_decimal(low),
        "ref_range_upper": one_decimal(high),
        "flag": words(["", "abnormal"], ((value < low) | (value > high)).astype(int)),
        "priority": words(["ROUTINE", "STAT"], rng.integers(2, size=count)[specimen]),
        "comments": words(list(_COMMENTS), comment),
    }

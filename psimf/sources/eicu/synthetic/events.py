"""Labs, outputs and treatments: the courses of the synthetic MIMIC-IV copy, as eICU charts them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psimf.core.errors import require_integer
from psimf.sources.eicu.synthetic.rows import blocks, padded
from psimf.sources.mimic.synthetic import bedside
from psimf.sources.mimic.synthetic.courses import CREATININE, SECOND_CREATININE, Courses
from psimf.sources.mimic.synthetic.other_labs import other_draws
from psimf.sources.mimic.synthetic.writing import Columns, one_decimal, words

# By MIMIC-IV's item: the name and the unit.
_LABS = {
    CREATININE: ("creatinine", "mg/dL"),
    51006: ("BUN", "mg/dL"),
    50971: ("potassium", "mmol/L"),
    50882: ("bicarbonate", "mmol/L"),
    51265: ("platelets x 1000", "K/mcL"),
    50813: ("lactate", "mmol/L"),
    50885: ("total bilirubin", "mg/dL"),
    50983: ("sodium", "mmol/L"),
    50931: ("glucose", "mg/dL"),
    51301: ("WBC x 1000", "K/mcL"),
}
_OTHER_LABS = [
    ("bedside glucose", "mg/dL"),
    ("triglycerides", "mg/dL"),
    ("chloride", "mmol/L"),
    ("MCV", "fL"),
    ("urinary creatinine", "mg/dL"),
]
_OUTPUTS = {
    bedside.FOLEY: "URINE CATHETER",
    bedside.VOID: "Urine",
    bedside.IRRIGANT_OUT: "Bladder Irrigation",
    bedside.IRRIGANT_IN: "Urine Count",
    bedside.CHEST_TUBE: "Chest Tube",
}
_TREATMENTS = {
    bedside.HAEMODIALYSIS: "renal|dialysis|hemodialysis|for acute renal failure",
    bedside.CRRT: "renal|dialysis|C V V H D",
    bedside.CATHETER: "renal|dialysis|insertion of venous catheter for hemodialysis",
}
_OTHER_TREATMENTS = [
    "pulmonary|ventilation and oxygenation|mechanical ventilation",
    "cardiovascular|intravenous fluid|normal saline administration",
]


def _charted(units: pd.DataFrame, rows: pd.DataFrame, items: list[int]) -> pd.DataFrame:
    """The rows of these items, with their place in the list as `kind`, and their `offset`."""
    kind = pd.Index(items).get_indexer(rows["itemid"]).astype(np.int8)
    offset = rows["time"].to_numpy() - units["intime"].to_numpy()[rows["stay"]]
    return rows.assign(kind=kind, offset=offset)[kind >= 0].drop(columns=["time", "itemid"])


def lab_table(
    units: pd.DataFrame, courses: Courses, total: int | None, rng: np.random.Generator
) -> Iterator[Columns]:
    """With too few rows for every lab, creatinine alone stays whole."""
    draws = courses.draws.replace({"itemid": {SECOND_CREATININE: CREATININE}})
    # Some results were first reported tenfold, and then revised.
    slips = draws.sample(frac=0.005, random_state=rng)
    slips = slips.assign(value=(10 * slips["value"]).clip(upper=999), delay=10)
    if total is not None:
        require_integer("the number of lab rows", total, len(draws) + len(slips))
    draws = pd.concat([draws, slips, other_draws(courses, rng)])[:total]
    stay = np.zeros(len(draws), int)
    for visit in (1, 2):  # a draw belongs to the latest unit stay that has begun, or to the first
        begun = units[units["visit"] == visit].reset_index().set_index("admission")
        begun = begun[["index", "intime"]].reindex(draws["admission"]).to_numpy()
        stay = np.where((visit == 1) | (begun[:, 1] <= draws["time"]), begun[:, 0], stay)
    rows = _charted(units, draws.drop(columns="admission").assign(stay=stay.astype(int)), [*_LABS])
    names, measures = zip(*_LABS.values(), *_OTHER_LABS, strict=True)
    rows = padded(units, rows, total or len(rows) * 5 // 4, range(len(_LABS), len(names)), rng)

    def columns(block: Columns) -> Columns:
        others = rng.normal(110, 15, len(block["kind"])).round()
        value = one_decimal(np.where(block["kind"] < len(_LABS), block["value"], others))
        delay = np.nan_to_num(block["delay"], nan=45).astype(int)
        return {
            "labresultoffset": block["offset"],
            "labtypeid": "1",
            "labname": words(names, block["kind"]),
            "labresult": value,
            "labresulttext": value,
            "labmeasurenamesystem": words(measures, block["kind"]),
            "labmeasurenameinterface": words([unit.upper() for unit in measures], block["kind"]),
            "labresultrevisedoffset": block["offset"] + delay,
        }

    return blocks("lab", units, rows, columns)


def urine_table(
    units: pd.DataFrame, courses: Courses, rng: np.random.Generator
) -> Iterator[Columns]:
    rows = _charted(units, bedside.output_rows(units, courses, rng), [*_OUTPUTS])
    labels = [*_OUTPUTS.values()]
    rows.loc[rows["kind"] == labels.index("Urine Count"), "value"] = 1
    paths = [f"flowsheet|Flowsheet Cell Labels|I&O|Output (ml)|{label}" for label in labels]

    def columns(block: Columns) -> Columns:
        return {
            "intakeoutputoffset": block["offset"],
            "intaketotal": "0.0000",
            "outputtotal": block["value"],
            "dialysistotal": "0.0000",
            "nettotal": -block["value"],
            "intakeoutputentryoffset": block["offset"],
            "cellpath": words(paths, block["kind"]),
            "celllabel": words(labels, block["kind"]),
            "cellvaluenumeric": block["value"],
            "cellvaluetext": block["value"],
        }

    is_reported = units["reports_urine"].to_numpy()[rows["stay"]]
    return blocks("intakeoutput", units, rows[is_reported], columns)


def treatment_table(
    units: pd.DataFrame, courses: Courses, total: int, rng: np.random.Generator
) -> Iterator[Columns]:
    rows = _charted(units, bedside.procedure_rows(units, courses, rng), [*_TREATMENTS])
    strings = [*_TREATMENTS.values(), *_OTHER_TREATMENTS]
    rows = padded(units, rows, total, range(len(_TREATMENTS), len(strings)), rng)

    def columns(block: Columns) -> Columns:
        return {
            "treatmentoffset": block["offset"],
            "treatmentstring": words(strings, block["kind"]),
            "activeupondischarge": "False",
        }

    is_reported = units["reports_treatment"].to_numpy()[rows["stay"]]
    return blocks("treatment", units, rows[is_reported], columns)

"""The tables and columns that the analysis reads, and the releases they come from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """`columns` maps names to "integer", "number", "time" or "text". `key` is never empty."""

    columns: dict[str, str]
    key: tuple[str, ...]


TABLES = {
    "patients": Table(
        dict(subject_id="integer", gender="text", anchor_age="integer", anchor_year="integer"),
        ("subject_id", "anchor_age", "anchor_year"),
    ),
    "admissions": Table(
        dict(
            subject_id="integer",
            hadm_id="integer",
            admittime="time",
            hospital_expire_flag="integer",
        ),
        ("subject_id", "hadm_id", "admittime"),
    ),
    "icustays": Table(
        dict(
            subject_id="integer",
            hadm_id="integer",
            stay_id="integer",
            intime="time",
            outtime="time",
        ),
        ("subject_id", "hadm_id", "stay_id", "intime"),
    ),
    "diagnoses_icd": Table(
        dict(hadm_id="integer", icd_code="text", icd_version="integer"), ("hadm_id", "icd_version")
    ),
    "d_icd_diagnoses": Table(
        dict(icd_code="text", icd_version="integer", long_title="text"), ("icd_version",)
    ),
    "d_labitems": Table(dict(itemid="integer", label="text", fluid="text"), ("itemid",)),
    "labevents": Table(
        dict(
            subject_id="integer",
            itemid="integer",
            charttime="time",
            valuenum="number",
            valueuom="text",
        ),
        ("subject_id", "itemid"),
    ),
}

# Published row counts, from the validation scripts of mimic-code and, for 1.0, of ricu.
COUNTED_TABLES = ("patients", "icustays", "labevents", "admissions", "diagnoses_icd")
RELEASES = {
    "MIMIC-IV 1.0": (382_278, 76_540, 122_103_667, 523_740, 5_280_351),
    "MIMIC-IV 2.0": (315_460, 76_943, 124_342_638, 454_324, 5_006_884),
    "MIMIC-IV 2.1": (299_777, 73_141, 118_057_948),
    "MIMIC-IV 2.2": (299_712, 73_181, 118_171_367, 431_231, 4_756_326),
    "MIMIC-IV 3.1": (364_627, 94_458, 158_374_764, 546_028, 6_364_488),
    "MIMIC-IV demo 2.2": (100, 140, 107_727, 275, 4_506),
}

# The label of a row in d_labitems, so that the mark survives any conversion of the copy.
SYNTHETIC_MARK = "Synthetic data made by psimf"


def recognise(rows: dict[str, int]) -> tuple[str | None, list[str]]:
    """The release with these row counts; or None, with a caution if one nearly matches."""
    for release, counts in RELEASES.items():
        expected = dict(zip(COUNTED_TABLES, counts, strict=False))
        different = [table for table in expected if rows[table] != expected[table]]
        if not different:
            return release, []
        if not {"patients", "icustays"} & set(different):
            causes = "cut short or filtered"
            causes += ", or come from version 3.0" if release.endswith("3.1") else ""
            return None, [
                f"Patients and stays match {release}, but {table} has {rows[table]:,} rows "
                f"instead of {expected[table]:,}. It may be {causes}."
                for table in different
            ]
    return None, []

"""Billed diagnoses in ICD-9 and ICD-10, with the codes that trip up careless matching."""

import numpy as np

from psimf.sources.mimic.synthetic.people import People, scaled
from psimf.sources.mimic.synthetic.writing import Columns, words

_AKI = 0
# Share of admissions; then the ICD-9 and the ICD-10 code, with their public-domain titles.
_DIAGNOSES = [
    (0, "5849", "Acute kidney failure, unspecified", "N179", "Acute kidney failure, unspecified"),
    (0.04, "5856", "End stage renal disease", "N186", "End stage renal disease"),
    (0.02, "V4511", "Renal dialysis status", "Z992", "Dependence on renal dialysis"),
    (
        0.008,
        *("9490", "Burn of unspecified site, unspecified degree"),
        *("T300", "Burn of unspecified body region, unspecified degree"),
    ),
    (
        0.004,  # a burn without the word, and the word without a burn
        *("94234", "Full-thickness skin loss [third degree,not otherwise specified] of back"),
        *("Z730", "Burn-out"),
    ),
    (0.02, "7871", "Heartburn", "R12", "Heartburn"),
    (
        0.005,  # one code string with two meanings
        *("V560", "Encounter for extracorporeal dialysis"),
        *(
            "V560",
            "Driver of pick-up truck or van injured in collision with other nonmotor vehicle",
        ),
    ),
    (0.15, "0389", "Unspecified septicemia", "A419", "Sepsis, unspecified organism"),
    (0.35, "4019", "Unspecified essential hypertension", "I10", "Essential (primary) hypertension"),
    (0.2, "4280", "Congestive heart failure, unspecified", "I509", "Heart failure, unspecified"),
]


def diagnosis_tables(people: People, rng: np.random.Generator) -> dict[str, Columns]:
    """In the dictionary, entry 2k is diagnosis k in ICD-9 and entry 2k + 1 is it in ICD-10."""
    admissions, stays = people.admissions, len(people.stays)
    codes = [str(row[place]) for row in _DIAGNOSES for place in (1, 3)]
    titles = [str(row[place]) for row in _DIAGNOSES for place in (2, 4)]
    fillers = stays // 2
    codes += [f"ZZ{number // 2:05}" for number in range(2 * fillers)]
    titles += [f"Made-up diagnosis {number // 2}" for number in range(2 * fillers)]

    has = rng.random((len(admissions), len(_DIAGNOSES))) < [row[0] for row in _DIAGNOSES]
    has[:, _AKI] = admissions["has_aki"]
    admission, diagnosis = np.nonzero(has)
    twice = rng.choice(len(admission), len(admission) // 200)
    others = scaled("diagnoses_icd", stays) - len(admission) - len(twice)
    admission = np.concatenate([admission, admission[twice], rng.integers(len(has), size=others)])
    filler = len(_DIAGNOSES) + rng.zipf(1.2, others) % fillers
    order = np.argsort(admission, kind="stable")
    admission = admission[order]
    is_icd10 = (rng.random(len(has)) < 0.45)[admission]
    entry = 2 * np.concatenate([diagnosis, diagnosis[twice], filler])[order] + is_icd10
    every = np.arange(len(codes))
    return {
        "hosp/diagnoses_icd": {
            "subject_id": admissions["subject_id"].to_numpy()[admission],
            "hadm_id": admissions["hadm_id"].to_numpy()[admission],
            "seq_num": np.arange(len(admission)) - np.searchsorted(admission, admission) + 1,
            "icd_code": words(codes, entry),
            "icd_version": 9 + is_icd10,
        },
        "hosp/d_icd_diagnoses": {
            "icd_code": words(codes, every),
            "icd_version": 9 + every % 2,
            "long_title": words(titles, every),
        },
    }

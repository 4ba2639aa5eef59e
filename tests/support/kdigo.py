"""KDIGO's urine criterion, minute by minute in exact fractions, and copies with bedside tables."""

from collections import defaultdict
from fractions import Fraction

import pandas as pd

from support.datasets import TinyCopy, at

RULES = [(1, 6, Fraction(1, 2)), (2, 12, Fraction(1, 2)), (3, 24, Fraction(3, 10)), (3, 12, 0)]
FOLEY, IRRIGANT, HAEMODIALYSIS, CATHETER = 226559, 227488, 225441, 224270
DRAINED, THEATRE, RECOVERY, INCONTINENT = 227489, 226627, 226631, 226713


def urine_stage(entries, kg, window_hours=168, max_gap_hours=12):
    """The stage and the minute of onset, from (minute, mL): irrigant negative, unmeasured None."""
    by_minute = defaultdict(list)
    for minute, ml in entries:
        if 0 < minute <= 60 * window_hours:
            by_minute[minute].append(ml)
    flow, stages, pending = [], {}, []
    for minute, volumes in sorted(by_minute.items()):
        pending.append(volumes)
        pooled = [ml for volumes in pending for ml in volumes]
        if (ml := sum(map(Fraction, filter(None, pooled)))) < 0:
            continue
        span = minute - len(flow)
        is_observed = span <= 60 * max_gap_hours and len(pending) <= 2 and None not in pooled
        flow += [Fraction(ml, span) if is_observed else None] * span
        pending = []
        for stage, hours, rate in RULES:
            window = flow[-60 * hours :]
            if len(window) == 60 * hours and not any(part is None for part in window):
                is_met = sum(window) < rate * kg * hours if rate else not any(window)
                stages[minute] = max(stages.get(minute, 0), stage * is_met)
    onset = min((minute for minute, stage in stages.items() if stage), default=None)
    return max(stages.values(), default=None), onset


def rows(stays, columns):
    """Tuples, with None for what is missing."""
    found = stays[columns.split()].astype(object)
    return [tuple(row) for row in found.where(found.notna(), None).to_numpy()]


def counted(staged, words):
    """The one row of value_counts.csv that has these words."""
    values = staged.cohort_counts["values"] | staged.stage_counts["values"]
    [count] = [count for what, count in values.items() if words in what]
    return count


class BedsideCopy(TinyCopy):
    """Urine, weights and procedures go to the stay that was added last."""

    def __init__(self):
        super().__init__()
        self.outputs, self.inputs, self.procedures, self.ends, self.dod = [], [], [], {}, {}

    def void(self, entries, item=FOLEY, unit="ml"):
        self.outputs += [(len(self.stays), item, at(h).round("s"), ml, unit) for h, ml in entries]
        return self

    def weigh(self, kg, hour=0):
        self.inputs.append((len(self.stays), at(hour), kg))
        return self

    def treat(self, hour, item=HAEMODIALYSIS, kg=None):
        self.procedures.append((len(self.stays), item, at(hour), kg))
        return self

    def discharge(self, hour, died=False, dod=None):
        self.ends[len(self.admissions)] = (at(hour), at(hour) if died else None, int(died))
        self.dod[self.admissions[-1][0]] = at(hour).date() if died else dod
        return self

    def write(self, folder):
        super().write(folder)
        tables = {
            "outputevents": (
                [*self.outputs, (1, 226588, at(1), 50, "ml")],  # a chest tube
                "stay_id itemid charttime value valueuom",
            ),
            "inputevents": ([*self.inputs, (1, at(0), None)], "stay_id starttime patientweight"),
            "procedureevents": (
                [*self.procedures, (1, CATHETER, at(1), None)],
                "stay_id itemid starttime patientweight",
            ),
            "admissions": (
                [(*row[:3], *self.ends.get(row[1], (None, None, 0))) for row in self.admissions],
                "subject_id hadm_id admittime dischtime deathtime hospital_expire_flag",
            ),
            "patients": (
                [(*row, self.dod.get(subject)) for subject, row in self.patients.items()],
                "subject_id gender anchor_age anchor_year dod",
            ),
        }
        for name, (data, columns) in tables.items():
            pd.DataFrame(data, columns=columns.split()).to_csv(folder / f"{name}.csv", index=False)
        with (folder / "d_labitems.csv").open("a") as dictionary:
            dictionary.write("51006,Urea Nitrogen,Blood\n50802,Base Excess,Blood\n")
        return folder

"""eICU's records as they are filed: transfers, repeats, flowsheets and statuses that disagree."""

from collections import defaultdict

import pandas as pd
import pytest
from support.datasets import stage_copy
from support.kdigo import counted, rows

from psimf.sources.registry import SOURCES

KDIGO = {"criteria": ["creatinine", "urine", "dialysis"]}
URINE, VENTILATED = "Output (ml)|Urine", "pulmonary|mechanical ventilation"


class Hospital:
    """Times are hours since hospital admission. Rows go to the unit that was added last."""

    def __init__(self):
        self.tables = defaultdict(list)

    def unit(
        self,
        unit,
        start=0,
        end=200,
        leaves=300,
        aki=True,
        unit_status="Alive",
        status="Alive",
        **columns,
    ):
        """Units 10 to 19 are of one hospital stay, as are 20 to 29, and so on."""
        self.id, self.start = unit, start
        self.add(
            "patient",
            patienthealthsystemstayid=unit // 10,
            uniquepid=f"p{unit // 10}",
            hospitalid=1,
            age="50",
            gender="Female",
            admissionweight=80,
            unitvisitnumber=1 + round(start),
            hospitaladmitoffset=self.offset(0),
            unitdischargeoffset=self.offset(end),
            unitdischargestatus=unit_status,
            hospitaldischargeoffset=self.offset(leaves),
            hospitaldischargestatus=status,
            **{"unitstaytype": "admit", "apacheadmissiondx": ""} | columns,
        )
        self.add("pastHistory", pasthistoryvalue="Performed")
        text = "renal|acute renal failure" if aki else "sepsis"
        return self.add("diagnosis", diagnosisstring=text, icd9code="")

    def offset(self, hour):
        return round(60 * (hour - self.start))

    def add(self, table, **row):
        self.tables[table].append({"patientunitstayid": self.id, **row})
        return self

    def measure(self, *values):
        for hour, value in values:
            times = dict(
                labresultoffset=self.offset(hour), labresultrevisedoffset=self.offset(hour)
            )
            self.add(
                "lab", labname="creatinine", labresult=value, labmeasurenamesystem="mg/dL", **times
            )
        return self

    def chart(self, cell, *values):
        for hour, value in values:
            names = dict(cellpath=f"flowsheet|I&O|{cell}", celllabel=cell.split("|")[1])
            self.add(
                "intakeOutput",
                intakeoutputoffset=self.offset(hour),
                cellvaluenumeric=value,
                **names,
            )
        return self

    def treat(self, hour, text):
        return self.add("treatment", treatmentoffset=self.offset(hour), treatmentstring=text)

    def staged(self, folder, without=(), **settings):
        self.unit(990, aki=False).measure((1, 1.0)).chart(URINE, (1, 50)).treat(1, VENTILATED)
        for name, table in self.tables.items():
            if name not in without:
                table = pd.DataFrame(table).drop(columns=list(without), errors="ignore")
                table.to_csv(folder / f"{name}.csv", index=False)
        return stage_copy(folder, source=SOURCES["eicu"], **{"staging": KDIGO} | settings)


@pytest.mark.parametrize(
    "without", [(), ("hospitaladmitoffset", "unitdischargestatus", "treatment")]
)
def test_units_without_a_gap_are_one_stay_with_the_hospital_stays_labs(tmp_path, without):
    hospital = Hospital().unit(15, 2, 20, aki=False).measure((3, 1.0), (19, 1.4), (30, 2.1))
    hospital.unit(12, 20, 50).measure((19 + 1 / 60, 1.4), (30, 2.1), (30, 2.3), (45, 3.0))
    hospital.unit(11, 50 + 1 / 60, 74, aki=False).measure((60, 2.5))
    hospital.unit(13, 74.5, 120).measure((73, 2.2), (100, 2.0))
    staged = hospital.staged(tmp_path, without, staging=KDIGO | {"latest_revision": False})
    assert staged.stays.index.tolist() == [13, 15]
    assert rows(staged.stays, "stage n_obs") == [(None, 1), ("S3-2", 7)]
    joined = staged.stays.loc[15]
    assert joined["curve_values"][0].tolist() == [1.0, 1.4, 2.2, 3.0, 2.5, 2.2, 2.0]
    assert joined["curve_hours"][0].round(1).tolist() == [1, 17, 28, 43, 58, 71, 98]
    assert (24 * joined["icu_days"], 24 * joined["hospital_days"]) == pytest.approx((72, 298))
    doubts = ["joined from", "kept apart", "under another unit", "under two units"]
    assert [counted(staged, words) for words in doubts] == [1, 1, 1, 1]


def test_urine_counts_once_in_the_icu_and_where_it_was_measured(tmp_path):
    low = [(hour, 30) for hour in range(1, 15)]
    hospital = Hospital().unit(10, 0, 7).chart(URINE, *low[:10]).unit(11, 7).chart(URINE, *low[3:])
    hospital.unit(20, 0, 10).chart(URINE, (5, 400), (10, 400), (20, 0), (30, 0))
    for unit, label, count in [
        (30, "Urine Occurrence", 2),
        (40, "Urine Count", 0),
        (50, "Stool Count", 1),
    ]:
        hospital.unit(unit).chart(URINE, (6, 500), (17, 200)).chart(
            f"Output (ml)|{label}", (13, count)
        )
    staged = hospital.staged(tmp_path)
    assert staged.stays["stage_urine"].to_dict() == {10: 2, 20: 0, 30: 0, 40: 2, 50: 2}
    assert (counted(staged, "Stays with urine after"), counted(staged, "unmeasured")) == (1, 1)


def test_dialysis_is_read_from_both_tables_and_silence_is_no_proof(tmp_path):
    hospital = Hospital().unit(10).chart("Dialysis (ml)|Out", (30, 1500))
    hospital.unit(20).treat(1, VENTILATED).chart("Output (ml)|Hemofiltration", (40, 120))
    hospital.unit(30, 0, 20).unit(31, 60, aki=False).treat(70, "renal|dialysis|C V V H")
    hospital.unit(40).treat(1, VENTILATED).chart("Dialysis (ml)|Out", (30, 0))
    hospital.chart("Intake (ml)|CL Flush: Non-Tunneled dialysis", (5, 10))
    hospital.unit(50)
    hospital.unit(60, 0, 20).unit(61, 60).treat(
        70, "renal|dialysis|hemodialysis|for chronic renal failure"
    )
    staged = hospital.staged(tmp_path)
    assert rows(staged.stays, "stage_dialysis onset_hour dialysis_assessed") == [
        (3, 30, False),
        (3, 40, True),
        (3, 70, False),
        (0, None, True),
        (None, None, False),
    ]
    doubts = ["intakeOutput alone", "no volume", "no proof", "not assessed for dialysis"]
    assert [counted(staged, words) for words in doubts] == [2, 1, 1, 1]
    by_code = {"match": "code", "include": "renal_dialysis", "exclude": []}
    assert stage_copy(tmp_path, 1, SOURCES["eicu"], cohort=by_code).stays.index.tolist() == [60, 61]


def test_deaths_in_the_unit_are_reconciled_with_the_hospitals_status(tmp_path):
    hospital = Hospital().unit(10, 0, 48, 49, unit_status="Expired")
    hospital.unit(20, 0, 48, 48, unit_status="Expired", status="")
    hospital.unit(30, 0, 24, 96).unit(31, 48, 96, 96, aki=False, unit_status="Expired")
    hospital.unit(40, 0, 48, 240, unit_status="Expired")
    hospital.unit(50, 0, 48, 240, status="Expired").unit(60)
    staged = hospital.staged(tmp_path)
    assert rows(staged.stays, "died_in_hospital death_day") == [
        (True, 2),
        (True, 2),
        (True, 4),
        (None, None),
        (True, 10),
        (False, None),
    ]
    assert (counted(staged, "taken as deaths"), counted(staged, "go on after a death")) == (3, 1)


STEP_DOWN = {"unitstaytype": "stepdown/other"}
TEMPERATURE = dict(
    cohort={"include": None, "exclude": []},
    features=["temperature"],
    staging={"criteria": [], "window_hours": 24, "min_values": 1},
)


def test_a_stay_runs_from_its_first_intensive_unit_to_its_last(tmp_path):
    hospital = Hospital().unit(10, 0, 20, **STEP_DOWN).measure((2, 0.7))
    hospital.unit(11, 20, 30).measure((22, 1.0)).unit(12, 30, 40, **STEP_DOWN).measure((35, 1.6))
    hospital.unit(13, 40, 50).unit(14, 50, 90, **STEP_DOWN).measure((60, 1.5))
    staged = hospital.unit(20, 0, 9, **STEP_DOWN).unit(21, 9, 20, **STEP_DOWN).staged(tmp_path)
    assert staged.stays.index.tolist() == [11]
    stay = staged.stays.loc[11]
    assert (stay["stage"], 24 * stay["icu_days"]) == ("S1", 30)
    assert stay["curve_hours"][0].tolist() == [2, 15, 40]
    doubts = ["step-down units alone", "step-down unit before or after", "kept apart"]
    assert [counted(staged, words) for words in doubts] == [1, 1, 0]


def test_temperatures_in_either_unit_until_icu_discharge(tmp_path):
    def chart(name, value, hours):
        for hour in hours:
            names = {
                "nursingchartcelltypevallabel": "Temperature",
                "nursingchartcelltypevalname": name,
            }
            offset = hospital.offset(hour)
            hospital.add(
                "nurseCharting", nursingchartoffset=offset, nursingchartvalue=value, **names
            )

    hospital, day = Hospital().unit(10, 0, 12), [hour + 0.5 for hour in range(24)]
    chart("Temperature (C)", 37.2, day[:18])
    hospital.unit(11, 12, 40, **STEP_DOWN)
    chart("Temperature (C)", 37.2, day[18:])
    hospital.unit(20)
    chart("Temperature (F)", 100.4, day)
    hospital.unit(30)
    for hour, value in enumerate([26.5, 31.9, 32, 42, 42.1, 98.6]):
        hospital.add("vitalPeriodic", observationoffset=60 * hour, temperature=value)
    staged = hospital.staged(tmp_path, **TEMPERATURE)
    curves = [own[0].tolist() for own in staged.stays["curve_values"]]
    assert curves == [[37.2] * 12, [38] * 24, [32, 42, 37], []]
    counts = ["after ICU discharge", "bounds of its way", "only in the other unit"]
    assert [counted(staged, words) for words in counts] == [12, 3, 1]


@pytest.mark.parametrize(
    ("name", "hours"),
    [("onsetoffset", 0.75), ("Onset (minutes)", 0.75), ("onsetoffsethours", 45), ("onset", 45)],
)
def test_a_time_zero_counts_what_its_name_says(name, hours, tmp_path):
    (file := tmp_path / "onsets.txt").write_text(f"stay_id,{name}\n10,45\n")
    listed = {"stays": {"file": str(file), "time_zero": name}}
    staged = Hospital().unit(10).staged(tmp_path, cohort=listed)
    assert staged.stays["time_zero_hour"].tolist() == [hours]
    assert any("read as minutes" in text for text in staged.copy["cautions"]) == (hours < 1)


@pytest.mark.parametrize("match", ["title", "code"])
def test_a_condition_can_be_the_admission_diagnosis(match, tmp_path):
    def staged(*without):
        hospital = Hospital().unit(10, apacheadmissiondx="Sepsis, GI")
        return hospital.unit(20, apacheadmissiondx="CABG").staged(tmp_path, without, cohort=cohort)

    cohort = dict(include="sepsis", conditions={"sepsis": {"admission": "^sepsis"}}, match=match)
    assert staged().stays.index.tolist() == [10]
    assert "no apacheadmissiondx" in staged("apacheadmissiondx").cohort_counts["cautions"][0]

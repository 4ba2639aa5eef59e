"""What the stages mean under the settings in force, and where that is not KDIGO's definition."""

from psimf.cohort.criteria import uses_rise
from psimf.cohort.steps import Settings
from psimf.core.formatting import listed

# Kidney Int Suppl 2012;2:1-138, section 2.
_KDIGO = dict(
    stage1_ratio=1.5, stage2_ratio=2, stage3_ratio=3, high_value=4, rise=0.3, rise_hours=48
)
_KDIGO_URINE = dict(
    stage1_rate=0.5,
    stage1_hours=6,
    stage2_rate=0.5,
    stage2_hours=12,
    stage3_rate=0.3,
    stage3_hours=24,
    anuria_hours=12,
)
_CRITERIA = {"creatinine": "creatinine", "urine": "urine output", "dialysis": "dialysis"}


def stage_key(staging: Settings) -> str:
    """A few lines to stand under a table of stages."""
    criteria = listed([words for name, words in _CRITERIA.items() if name in staging["criteria"]])
    text = f"S1, S2 and S3 are stages 1 to 3 by {criteria}."
    if "creatinine" in staging["criteria"]:
        text += f" S3-1 reaches {_high(staging)} within {staging['high_value_hours']:g} hours,"
        text += " and S3-2 is any other stage 3."
    return f"{text} {departures(staging)}"


def departures(staging: Settings) -> str:
    found = []
    if "creatinine" in staging["criteria"]:
        if not _counts_late_high_value(staging) and (
            staging["high_value_hours"] < staging["window_hours"]
        ):
            found.append(
                f"a rise to {_high(staging)} after {staging['high_value_hours']:g} hours is staged "
                "by its ratio alone, so S1 and S2 can hold stays of KDIGO stage 3"
            )
        if staging["baseline"] == "first":
            found += ["the baseline is the first value", "S3-1 needs no acute rise"]
        if not uses_rise(staging):
            found.append(f"a rise of {staging['rise']:g} mg/dL alone gives no stage")
    if unused := [words for name, words in _CRITERIA.items() if name not in staging["criteria"]]:
        found.append(f"{listed(unused)} {'are' if len(unused) > 1 else 'is'} not used")
    changed = []
    if "creatinine" in staging["criteria"]:
        kdigo = _KDIGO | ({"rolling_hours": 168} if staging["baseline"] == "rolling" else {})
        changed += [name for name, value in kdigo.items() if staging[name] != value]
    if "urine" in staging["criteria"]:
        urine = staging["urine"]
        changed += [f"urine.{name}" for name, value in _KDIGO_URINE.items() if urine[name] != value]
    if changed:
        found.append(f"other thresholds are set ({', '.join(changed)})")
    if not found:
        return "The criteria and thresholds are KDIGO's."
    return f"Unlike in KDIGO, {'; '.join(found)}."


def staging_methods(staging: Settings) -> str:
    rules = {"creatinine": _creatinine, "urine": _urine, "dialysis": _dialysis}
    parts = [rule(staging) for name, rule in rules.items() if name in staging["criteria"]]
    if len(parts) > 1:
        parts.append("A stay took its highest stage, and any stage 3 other than S3-1 was S3-2.")
    return " ".join([*parts, departures(staging)])


def _high(staging: Settings) -> str:
    return f"{staging['high_value']:g} mg/dL"


def _counts_late_high_value(staging: Settings) -> bool:
    return staging["baseline"] == "rolling" or staging["late_high_value"]


def _creatinine(staging: Settings) -> str:
    is_rolling = staging["baseline"] == "rolling"
    baseline = f"the first value, required within {staging['baseline_hours']} hours"
    if is_rolling:
        baseline = f"the minimum of the previous {staging['rolling_hours']} hours"
    rise = f"a rise of {staging['rise']:g} mg/dL within {staging['rise_hours']} hours"
    acute = ""
    if _counts_late_high_value(staging):
        acute = f" An acute rise was {staging['stage1_ratio']:g} times the baseline, or {rise}."
    return (
        f"The baseline was {baseline}. By creatinine, a stay was S3-1 if it reached "
        f"{_high(staging)} within {staging['high_value_hours']} hours"
        f"{' with an acute rise' if is_rolling else ''}; "
        f"otherwise S3-2 at {staging['stage3_ratio']:g} times the baseline"
        f"{' or on a later acute rise to that value' if _counts_late_high_value(staging) else ''}, "
        f"S2 at {staging['stage2_ratio']:g} times, and S1 at {staging['stage1_ratio']:g} times"
        f"{f' or with {rise}' if uses_rise(staging) else ''}.{acute}"
    )


def _urine(staging: Settings) -> str:
    urine = staging["urine"]
    stages = ", ".join(
        f"stage {k} below {urine[f'stage{k}_rate']:g} mL/kg/h "
        f"over {urine[f'stage{k}_hours']:g} hours"
        for k in (1, 2, 3)
    )
    return (
        f"Mean urine output gave {stages}, or stage 3 with none for {urine['anuria_hours']:g} "
        "hours. Each volume, less irrigant, was spread evenly over the time since the previous "
        f"entry. Gaps over {urine['max_gap_hours']:g} hours counted as unobserved, as did the time "
        f"before an unmeasured void or an entry over {urine['max_volume']:g} mL, and irrigation "
        "that had not drained by the next entry. Only fully observed windows in the ICU were used. "
        f"Of the weights from {urine['min_weight']:g} to {urine['max_weight']:g} kg, the first "
        "within 20% of their median was used. Stays with no weight or no urine entries were not "
        "assessed."
    )


def _dialysis(staging: Settings) -> str:
    return f"Dialysis of any kind that started within {staging['window_hours']} hours gave stage 3."

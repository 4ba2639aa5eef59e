-- The stages as strata, with what else staging has found.
WITH peaks AS (
    SELECT stay_id, max(value)::DOUBLE AS peak FROM creatinine GROUP BY stay_id
)

SELECT
    stay_id,
    stages.stage AS stratum,
    CASE WHEN highest IS NULL THEN 'assessed' WHEN stages.stage IS NULL THEN 'stage' END AS unplaced,
    stages.stage,
    stage_creatinine,
    stage_urine,
    stage_dialysis,
    epoch(stages.onset) / 3600 AS onset_hour,
    first_weights.kg::DOUBLE AS weight,
    by_creatinine.baseline::DOUBLE AS baseline_creatinine,
    peaks.peak AS peak_creatinine
FROM stages
LEFT JOIN peaks USING (stay_id)
LEFT JOIN by_creatinine USING (stay_id)
LEFT JOIN first_weights USING (stay_id)

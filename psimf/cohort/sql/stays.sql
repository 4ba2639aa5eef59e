-- Each stay of the cohort with its stage, its curve, and the first rule that keeps it out.
WITH curves AS (
    SELECT
        stay_id,
        count(*) AS n_obs,
        max(value)::DOUBLE AS peak,
        list(epoch(elapsed) / 3600 ORDER BY elapsed) AS hours,
        list(value::DOUBLE ORDER BY elapsed) AS creatinine
    FROM creatinine
    GROUP BY stay_id
)

SELECT
    cohort.subject_id,
    cohort.stay_id,
    stages.stage,
    coalesce(curves.n_obs, 0) AS n_obs,
    stages.stage IS NOT NULL AND curves.n_obs >= $min_values AS analysed,
    CASE
        WHEN stages.baseline IS NULL THEN 'baseline'
        WHEN stages.stage IS NULL THEN 'stage'
        WHEN NOT analysed THEN 'values'
    END AS failed,
    cohort.age,
    cohort.gender = 'F' AS female,
    stages.baseline::DOUBLE AS baseline_creatinine,
    curves.peak AS peak_creatinine,
    epoch(cohort.outtime - cohort.intime) / 86400 AS icu_days,
    cohort.died_in_hospital,
    curves.hours,
    curves.creatinine
FROM cohort
LEFT JOIN curves USING (stay_id)
LEFT JOIN stages USING (stay_id)

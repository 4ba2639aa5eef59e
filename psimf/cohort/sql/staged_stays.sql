-- Each stay of the cohort with its stage, curves and outcomes, and the first rule that keeps it out.
WITH by_stay AS (
    SELECT
        stay_id,
        max(len(hours)) FILTER (feature = 'creatinine') AS n_obs,
        max(hours[-1]) AS last_hour,
        arg_min(feature, position)
            FILTER (feature <> 'creatinine' AND len(hours) < $min_lab_values) AS missing_feature,
        list(hours ORDER BY position) FILTER (position IS NOT NULL) AS curve_hours,
        list("values" ORDER BY position) FILTER (position IS NOT NULL) AS curve_values
    FROM curves
    GROUP BY stay_id
),

peaks AS (
    SELECT stay_id, max(value)::DOUBLE AS peak FROM creatinine GROUP BY stay_id
)

SELECT
    cohort.subject_id,
    cohort.stay_id,
    cohort.hospital_id,
    stages.stage,
    stages.stage_creatinine,
    stages.stage_urine,
    stages.stage_dialysis,
    epoch(stages.onset) / 3600 AS onset_hour,
    n_obs,
    stages.stage IS NOT NULL AND n_obs >= $min_values AS in_verdict,
    in_verdict AND missing_feature IS NULL AS analysed,
    CASE
        WHEN stages.highest IS NULL THEN 'assessed'
        WHEN stages.stage IS NULL THEN 'stage'
        WHEN NOT in_verdict THEN 'values'
        ELSE 'lab ' || missing_feature
    END AS failed,
    cohort.age,
    cohort.female,
    first_weights.kg::DOUBLE AS weight,
    by_creatinine.baseline::DOUBLE AS baseline_creatinine,
    peaks.peak AS peak_creatinine,
    icu_days,
    hospital_days,
    died_in_hospital,
    death_day,
    follow_up_days,
    -- A risk must not count stays that are known only because they were dialysed.
    coalesce(dialysis_starts.is_recorded, false) AS dialysis_assessed,
    epoch(first_start) / 86400 AS dialysis_day,
    CASE
        WHEN $cut_at_dialysis AND first_start < to_hours($window_hours) THEN 'dialysis'
        WHEN hospital_days * 24 < $window_hours AND died_in_hospital IS NOT TRUE
            -- The curve of a patient who comes back goes on.
            AND coalesce(last_hour, 0) / 24 <= hospital_days
            AND coalesce(hospital_days < death_day, true) THEN 'discharge'
        WHEN death_day * 24 < $window_hours THEN 'death'
    END AS end_reason,
    CASE end_reason
        WHEN 'dialysis' THEN greatest(epoch(first_start), 0) / 3600
        WHEN 'discharge' THEN hospital_days * 24
        WHEN 'death' THEN death_day * 24
    END AS end_hour,
    curve_hours,
    curve_values
FROM cohort
JOIN by_stay USING (stay_id)
JOIN stages USING (stay_id)
LEFT JOIN peaks USING (stay_id)
LEFT JOIN by_creatinine USING (stay_id)
LEFT JOIN first_weights USING (stay_id)
LEFT JOIN dialysis_starts USING (stay_id)
LEFT JOIN outcome_days USING (stay_id)

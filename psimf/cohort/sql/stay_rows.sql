-- Each stay of the cohort with its stratum and outcomes, and the first rule that keeps it out.
-- Days and hours are since time zero, but icu_days is the length of the ICU stay.
WITH by_stay AS (
    SELECT
        stay_id,
        max(n) FILTER (feature = $counted) AS n_obs,
        max(first_value) FILTER (position = 0) AS first_value,
        max(last_hour) AS last_hour,
        max(last_hour) FILTER (position = 0) AS first_features_end,
        arg_min(feature, position) FILTER (feature <> $counted AND n < $min_lab_values)
            AS missing_feature
    FROM curves
    GROUP BY stay_id
),

outcomes AS (
    SELECT
        stay_id,
        icu_days,
        died_in_hospital,
        COLUMNS(['hospital_days', 'death_day', 'follow_up_days']) - coalesce(time_zero, 0) / 86400,
        icu_days - coalesce(time_zero, 0) / 86400 AS icu_end
    FROM outcome_days
    JOIN cohort USING (stay_id)
)

SELECT
    cohort.subject_id,
    cohort.stay_id,
    cohort.hospital_id,
    strata.* EXCLUDE (stay_id, unplaced),
    time_zero / 3600 AS time_zero_hour,
    n_obs,
    unplaced IS NULL AND n_obs >= $min_values AS in_verdict,
    in_verdict AND missing_feature IS NULL AS analysed,
    coalesce(unplaced, CASE WHEN in_verdict THEN 'lab ' || missing_feature ELSE 'values' END)
        AS failed,
    cohort.age,
    cohort.female,
    first_value,
    icu_days,
    hospital_days,
    died_in_hospital,
    death_day,
    follow_up_days,
    -- A risk must not count stays that are known only because they were dialysed.
    coalesce(dialysis_starts.is_recorded, false) AS dialysis_assessed,
    first_start / 86400 AS dialysis_day,
    last_hour,
    coalesce(first_features_end, 0) < 0.75 * $window_hours AS ends_early,
    CASE
        WHEN $cut_at_dialysis AND first_start < 3600 * $window_hours THEN 'dialysis'
        WHEN hospital_days * 24 < $window_hours AND died_in_hospital IS NOT TRUE
            -- The curve of a patient who comes back goes on.
            AND coalesce(last_hour, 0) / 24 <= hospital_days
            AND coalesce(hospital_days < death_day, true) THEN 'discharge'
        -- A death may be charted some hours after the bed was freed.
        WHEN $ends_with_icu AND icu_end * 24 < $window_hours
            AND coalesce(icu_end + 0.25 < death_day, true) THEN 'discharge'
        WHEN death_day * 24 < $window_hours THEN 'death'
    END AS end_reason,
    CASE end_reason
        WHEN 'dialysis' THEN greatest(first_start, 0) / 3600
        WHEN 'discharge' THEN
            greatest(least(hospital_days, CASE WHEN $ends_with_icu THEN icu_end END), 0) * 24
        WHEN 'death' THEN death_day * 24
    END AS end_hour
FROM cohort
JOIN by_stay USING (stay_id)
JOIN strata USING (stay_id)
LEFT JOIN dialysis_starts USING (stay_id)
LEFT JOIN outcomes USING (stay_id)

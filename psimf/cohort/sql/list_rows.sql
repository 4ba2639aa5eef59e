-- Each row of the user's list, with its stay if there is one, and its time zero in seconds since
-- ICU admission.
SELECT
    id,
    ids.stay_id,
    shift,
    stratum,
    round(coalesce(3600 * time_zero + shift, epoch(time_zero_clock - clock)))::BIGINT AS time_zero,
    time_zero_clock IS NOT NULL AND clock IS NULL AND ids.stay_id IS NOT NULL AS lacks_clock,
    least(epoch(hospital_admission), 0) AS admitted,
    hospital_admission IS NOT NULL AS has_admission,
    CASE WHEN hospital_discharge IS NOT NULL THEN greatest(epoch(hospital_discharge), 0) END
        AS discharged
FROM (SELECT stay_id AS id, * EXCLUDE stay_id FROM stay_list)
LEFT JOIN common.ids USING (id)

-- The listed stays, with the first rule of the list that each fails. If the list names several
-- units of one stay, the first counts. The emergency department comes before the hospital's
-- admission time, and that is where infection is often suspected.
SELECT
    stay_id,
    stratum,
    time_zero,
    CASE
        WHEN $has_time_zero AND time_zero IS NULL THEN 'no time zero'
        WHEN has_admission AND time_zero < admitted - 3600 * $grace_hours THEN 'time zero'
        WHEN time_zero > discharged THEN 'time zero'
        WHEN $has_strata AND stratum IS NULL THEN 'no stratum'
    END AS failed,
    shift <> 0 AS "Stays listed by another unit than the one in which they begin",
    failed IS NULL AND time_zero < 0 AS "Stays with a time zero before ICU admission",
    failed IS NULL AND has_admission AND time_zero < admitted
        AS "Stays with a time zero shortly before hospital admission, which are kept"
FROM list_rows
WHERE stay_id IS NOT NULL
QUALIFY 1 = row_number() OVER (PARTITION BY stay_id ORDER BY shift < 0, abs(shift), id)

-- Each ICU stay with every unit of its hospital stay. Adding `shift` to an offset of that unit
-- gives minutes since the stay began, and `length` is the minute at which the stay ends.
WITH icu_stays AS (
    SELECT
        stay_id,
        admission,
        min(start) AS start,
        CASE WHEN arg_max_null(finish, place) IS NOT NULL THEN max(finish) END AS finish
    FROM units
    WHERE stay_id IS NOT NULL
    GROUP BY ALL
)

SELECT
    icu_stays.stay_id,
    units.patientunitstayid,
    units.stay_id IS NOT DISTINCT FROM icu_stays.stay_id AS is_own,
    units.run_of IS NOT DISTINCT FROM icu_stays.stay_id AS is_in_run,
    units.start - icu_stays.start AS shift,
    icu_stays.finish - icu_stays.start AS length
FROM icu_stays
JOIN units USING (admission)

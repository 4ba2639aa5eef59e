-- Each stay's creatinine rows, with the reason if one cannot be used.
-- The join is by patient and time: a fifth of the values have no hadm_id.
-- Both ends of the window count, and it runs on after ICU discharge.
SELECT
    cohort.stay_id,
    labs.charttime - cohort.intime AS elapsed,
    labs.charttime,
    labs.valuenum,
    labs.valueuom,
    CASE
        WHEN labs.charttime IS NULL THEN 'no_time'
        WHEN labs.valuenum IS NULL OR isnan(labs.valuenum) THEN 'no_number'
        WHEN round(labs.valuenum, 4) <= $above OR labs.valuenum > $at_most THEN 'out_of_range'
    END AS left_out
FROM cohort
JOIN labevents AS labs USING (subject_id)
WHERE
    list_contains($items, labs.itemid)
    AND coalesce(labs.charttime, cohort.intime)
        BETWEEN cohort.intime - to_hours($lookback_hours) AND cohort.intime + to_hours($window_hours)

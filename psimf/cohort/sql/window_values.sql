-- Each stay's rows, in seconds since time zero, with the reason if one cannot be used.
-- Both ends of the window count, and it runs on after ICU discharge.
SELECT
    readings.* EXCLUDE elapsed,
    since_time_zero(elapsed, time_zero) AS seconds,
    bin_of(seconds, bin_seconds, last_second) AS bin,
    CASE
        WHEN elapsed IS NULL THEN 'no_time'
        WHEN value IS NULL OR isnan(value) THEN 'no_number'
        WHEN NOT list_contains(features.units, lower(written_unit)) THEN 'other_unit'
        WHEN round(value, 4) <= above OR value < at_least OR value >= below OR value > at_most
            THEN 'out_of_range'
    END AS left_out
FROM readings
JOIN cohort USING (stay_id)
JOIN features USING (position)
WHERE coalesce(seconds, 0) BETWEEN first_second AND last_second

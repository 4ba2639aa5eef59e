-- Each stay's lab rows, with the reason if one cannot be used.
-- Both ends of the window count, and it runs on after ICU discharge.
SELECT
    measurements.* EXCLUDE unit,
    written_unit(unit) AS written_unit,
    CASE
        WHEN elapsed IS NULL THEN 'no_time'
        WHEN value IS NULL OR isnan(value) THEN 'no_number'
        WHEN NOT list_contains(features.units, lower(written_unit)) THEN 'other_unit'
        WHEN round(value, 4) <= features.above OR value > features.at_most THEN 'out_of_range'
    END AS left_out
FROM common.measurements
SEMI JOIN cohort USING (stay_id)
JOIN features USING (feature)
WHERE elapsed IS NULL OR elapsed BETWEEN -to_hours(lookback_hours) AND to_hours($window_hours)

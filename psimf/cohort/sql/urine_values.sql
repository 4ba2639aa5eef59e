-- Each stay's urine rows, with the reason if one cannot be used.
SELECT
    urine.* EXCLUDE (elapsed, unit, is_after_icu),
    1 AS entries,
    round(since_time_zero(elapsed, time_zero))::BIGINT AS seconds,
    written_unit(unit) AS written_unit,
    CASE
        WHEN elapsed IS NULL THEN 'no_time'
        WHEN seconds <= 0 THEN 'too_early' -- it was made before time zero
        WHEN is_after_icu THEN 'after_icu' -- wards chart too seldom to tell anuria from silence
        WHEN ml IS NULL OR isnan(ml) THEN 'no_number'
        WHEN lower(written_unit) NOT IN ('ml', 'cc') THEN 'other_unit'
        WHEN abs(ml) > $max_volume THEN 'out_of_range'
    END AS left_out
FROM common.urine
JOIN cohort USING (stay_id)
WHERE elapsed IS NULL OR abs(seconds) <= 3600 * $window_hours

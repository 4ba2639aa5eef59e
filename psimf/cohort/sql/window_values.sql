-- Each stay's rows, in seconds since time zero, with the reason if one cannot be used.
-- Both ends of the window count. For labs it runs on after ICU discharge.
WITH reread AS (
    SELECT
        readings.* EXCLUDE by_formula,
        -- A value under the wrong unit, such as 102.2 °C, that only the other unit can explain.
        CASE
            WHEN other_divide IS NULL OR NOT is_outside(value, above, at_least, below, at_most)
                THEN NULL
            WHEN by_formula THEN round(value * other_divide + other_subtract, 9)
            ELSE (value - other_subtract) / other_divide
        END AS other,
        other IS NOT NULL AND NOT is_outside(other, above, at_least, below, at_most) AS is_reread
    FROM readings
    JOIN features USING (position)
),

mended AS (
    SELECT * EXCLUDE other REPLACE (CASE WHEN is_reread THEN other ELSE value END AS value) FROM reread
)

SELECT
    mended.* EXCLUDE elapsed,
    since_time_zero(elapsed, time_zero) AS seconds,
    bin_of(seconds, bin_seconds, last_second) AS bin,
    CASE
        WHEN elapsed IS NULL THEN 'no_time'
        WHEN ends_with_icu AND epoch(elapsed) > round(86400 * icu_days) THEN 'after_icu'
        WHEN value IS NULL OR isnan(value) THEN 'no_number'
        WHEN NOT list_contains(features.units, lower(written_unit)) THEN 'other_unit'
        WHEN is_outside(value, above, at_least, below, at_most) THEN 'out_of_range'
        WHEN value < way_lows[way + 1] OR value > way_highs[way + 1] THEN 'out_of_way'
    END AS left_out
FROM mended
JOIN cohort USING (stay_id)
JOIN features USING (position)
LEFT JOIN (SELECT stay_id, icu_days FROM outcome_days) USING (stay_id)
WHERE coalesce(seconds, 0) BETWEEN first_second AND last_second

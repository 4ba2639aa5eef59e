-- KDIGO's stages: each value against its rolling minima, by mimic-code's definition.
WITH staged_values AS (
    SELECT
        *,
        level >= rolling_minimum * $stage1_ratio::DECIMAL(6, 4) AS is_raised,
        -- A high value counts only with an acute rise: a steady 4.5 is chronic disease.
        level >= $high_value::DECIMAL(12, 4) AND (has_risen OR is_raised) AS is_high,
        CASE
            WHEN is_high OR level >= rolling_minimum * $stage3_ratio::DECIMAL(6, 4) THEN 3
            WHEN level >= rolling_minimum * $stage2_ratio::DECIMAL(6, 4) THEN 2
            WHEN is_raised OR ($use_rise AND has_risen) THEN 1
            WHEN rolling_minimum IS NOT NULL THEN 0
        END AS stage
    FROM creatinine
)

-- The baseline shown is that of the first value at the highest stage.
SELECT
    stay_id,
    max(stage) AS stage,
    min(elapsed) FILTER (stage > 0) AS onset,
    bool_or(is_high AND elapsed <= to_hours($high_value_hours)) AS is_early_high,
    first(rolling_minimum ORDER BY stage DESC, elapsed) AS baseline
FROM staged_values
WHERE stage IS NOT NULL
GROUP BY stay_id

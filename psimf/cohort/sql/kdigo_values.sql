-- KDIGO's stage of each value against its rolling minima, by mimic-code's definition.
SELECT
    *,
    value >= rolling_minimum * $stage1_ratio::DECIMAL(6, 4) AS is_raised,
    -- A high value counts only with an acute rise: a steady 4.5 is chronic disease.
    value >= $high_value::DECIMAL(12, 4) AND (has_risen OR is_raised) AS is_high,
    CASE
        WHEN is_high OR value >= rolling_minimum * $stage3_ratio::DECIMAL(6, 4) THEN 3
        WHEN value >= rolling_minimum * $stage2_ratio::DECIMAL(6, 4) THEN 2
        WHEN is_raised OR ($use_rise AND has_risen) THEN 1
        ELSE 0
    END AS kdigo_stage
FROM creatinine

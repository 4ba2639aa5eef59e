-- The paper's stages: each value against the first one. The first matching line wins.
WITH baselines AS (
    SELECT stay_id, arg_min(value, elapsed) AS baseline
    FROM creatinine
    GROUP BY stay_id
    HAVING min(elapsed) <= to_hours($baseline_hours)
),

staged_values AS (
    SELECT
        *,
        level >= baseline * $stage1_ratio::DECIMAL(6, 4) AS is_raised,
        level >= $high_value::DECIMAL(12, 4) AS is_high,
        is_high AND elapsed <= to_hours($high_value_hours) AS is_early_high,
        CASE
            WHEN is_early_high THEN 3
            WHEN $late_high_value AND is_high AND (has_risen OR is_raised) THEN 3
            WHEN level >= baseline * $stage3_ratio::DECIMAL(6, 4) THEN 3
            WHEN level >= baseline * $stage2_ratio::DECIMAL(6, 4) THEN 2
            WHEN is_raised OR ($use_rise AND has_risen) THEN 1
            ELSE 0
        END AS stage
    FROM creatinine
    JOIN baselines USING (stay_id)
)

SELECT
    stay_id,
    max(stage) AS stage,
    min(elapsed) FILTER (stage > 0) AS onset,
    bool_or(is_early_high) AS is_early_high,
    any_value(baseline) AS baseline
FROM staged_values
GROUP BY stay_id

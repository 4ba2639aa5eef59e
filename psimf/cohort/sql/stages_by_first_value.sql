-- The paper's stages: the peak against the first value. The first matching line wins.
WITH summary AS (
    SELECT
        stay_id,
        CASE
            WHEN min(elapsed) <= to_hours($baseline_hours) THEN arg_min(value, elapsed)
        END AS baseline,
        max(value) AS peak,
        max(value) FILTER (elapsed <= to_hours($high_value_hours)) AS early_peak,
        bool_or(has_risen) AS has_risen
    FROM creatinine
    GROUP BY stay_id
)

SELECT
    stay_id,
    baseline,
    CASE
        WHEN baseline IS NULL THEN NULL
        WHEN early_peak >= $high_value::DECIMAL(12, 4) THEN 'S3-1'
        WHEN peak >= baseline * $stage3_ratio::DECIMAL(6, 4) THEN 'S3-2'
        WHEN peak >= baseline * $stage2_ratio::DECIMAL(6, 4) THEN 'S2'
        WHEN peak >= baseline * $stage1_ratio::DECIMAL(6, 4) THEN 'S1'
        WHEN $use_rise AND has_risen THEN 'S1'
    END AS stage
FROM summary

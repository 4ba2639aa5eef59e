-- A stay has the highest stage of its values. As in the paper, S3-1 is an early high value and
-- S3-2 is any other stage 3. The baseline shown is that of the first value at the highest stage.
SELECT
    stay_id,
    first(rolling_minimum ORDER BY kdigo_stage DESC, rolling_minimum IS NULL, elapsed) AS baseline,
    CASE
        WHEN bool_or(is_high AND elapsed <= to_hours($high_value_hours)) THEN 'S3-1'
        WHEN max(kdigo_stage) = 3 THEN 'S3-2'
        WHEN max(kdigo_stage) = 2 THEN 'S2'
        WHEN max(kdigo_stage) = 1 THEN 'S1'
    END AS stage
FROM kdigo_values
GROUP BY stay_id

-- The features' points in the order in which they are stored.
SELECT
    hour,
    CASE relative
        WHEN 'difference' THEN value - first_value
        WHEN 'ratio' THEN value / first_value
        ELSE value
    END AS value
FROM points
JOIN curves USING (stay_id, position)
WHERE position >= 0 AND n > 0
ORDER BY stay_id, position, hour

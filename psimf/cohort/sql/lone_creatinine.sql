-- Values that no kidney could produce between their neighbours, such as the 88 in 1.0, 88, 1.0:
-- 3 times above or below both within 72 hours, or 8 times above or below all that they have.
WITH neighbours AS (
    SELECT
        stay_id,
        mean,
        greatest(lag(mean) OVER by_time, lead(mean) OVER by_time) AS higher,
        least(lag(mean) OVER by_time, lead(mean) OVER by_time) AS lower,
        epoch(lead(elapsed) OVER by_time) - epoch(lag(elapsed) OVER by_time) <= 72 * 3600 AS are_near
    FROM creatinine_means
    WINDOW by_time AS (PARTITION BY stay_id ORDER BY elapsed)
)

SELECT DISTINCT stay_id
FROM neighbours
WHERE
    round(greatest(mean / higher, lower / mean), 6) >= CASE WHEN are_near THEN 3 ELSE 8 END
    -- A change below KDIGO's least rise is within the assay's error, whatever its ratio.
    AND round(greatest(mean - higher, lower - mean), 6) >= 0.3

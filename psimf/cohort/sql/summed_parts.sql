-- Scores that are charted in parts. A time at which a part is missing has no number.
WITH parts AS (
    SELECT stay_id, position, elapsed, part, avg(value) AS value, max(way) AS way
    FROM charted_values
    SEMI JOIN cohort USING (stay_id)
    WHERE part IS NOT NULL
    GROUP BY ALL
)

SELECT
    stay_id,
    position,
    elapsed,
    CASE WHEN count(value) = any_value(n_parts) THEN sum(value) END AS value,
    max(way) AS way
FROM parts
JOIN features USING (position)
GROUP BY ALL

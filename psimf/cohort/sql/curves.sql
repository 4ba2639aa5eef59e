-- A row for each stay and feature, even with no values. A ratio needs a first value above 0.
WITH found AS (
    SELECT
        stay_id,
        position,
        count(*) AS n_found,
        max(hour) AS last_found,
        arg_min(value, hour) AS first_value
    FROM points
    GROUP BY ALL
)

SELECT
    stay_id,
    position,
    feature,
    relative,
    first_value,
    coalesce(relative = 'ratio' AND first_value <= 0, false)
        AS "Stays with a first value of 0 or less, whose ratios to it are left out",
    CASE WHEN relative = 'ratio' AND first_value <= 0 THEN 0 ELSE coalesce(n_found, 0) END AS n,
    CASE WHEN n > 0 THEN last_found END AS last_hour
FROM cohort
CROSS JOIN features
LEFT JOIN found USING (stay_id, position)

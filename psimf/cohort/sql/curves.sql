-- Each stay's curve of each lab. A value drawn as dialysis starts is not yet lowered by it.
WITH kept AS (
    SELECT
        stay_id,
        feature,
        epoch(elapsed) / 3600 AS hour,
        CASE WHEN feature = 'creatinine' THEN mean::DECIMAL(12, 4)::DOUBLE ELSE mean END AS value
    FROM lab_means
    LEFT JOIN dialysis_starts USING (stay_id)
    WHERE elapsed >= INTERVAL 0 HOUR AND ($cut_at_dialysis AND elapsed > first_start) IS NOT TRUE
),

lists AS (
    SELECT stay_id, feature, list_sort(list({'hour': hour, 'value': value})) AS points
    FROM kept
    GROUP BY ALL
)

SELECT
    stay_id,
    feature,
    features.position,
    coalesce([point.hour FOR point IN points], []) AS hours,
    coalesce([point.value FOR point IN points], []) AS "values"
FROM cohort
CROSS JOIN features
LEFT JOIN lists USING (stay_id, feature)

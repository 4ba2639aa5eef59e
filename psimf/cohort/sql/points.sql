-- The points of the curves. A value drawn as dialysis starts is not yet lowered by it.
SELECT
    stay_id,
    position,
    seconds / 3600 AS hour,
    CASE WHEN feature = 'creatinine' THEN mean::DECIMAL(12, 4)::DOUBLE ELSE mean END AS value
FROM means
JOIN features USING (position)
LEFT JOIN dialysis_starts USING (stay_id)
WHERE seconds >= 0 AND (is_cut_at_dialysis AND seconds > first_start) IS NOT TRUE

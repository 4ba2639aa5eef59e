-- Each stay's first plausible weight; the lowest, if several share that time.
SELECT stay_id, first(kg ORDER BY elapsed NULLS LAST, kg)::DECIMAL(9, 4) AS kg
FROM common.weights
SEMI JOIN cohort USING (stay_id)
WHERE kg BETWEEN $min_weight AND $max_weight
GROUP BY stay_id

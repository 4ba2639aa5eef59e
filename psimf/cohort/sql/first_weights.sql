-- Each stay's first plausible weight that is within a fifth of the median of all its entries, so
-- that a slip cannot set it. Ties go to the lower weight, which finds less oliguria.
WITH plausible AS (
    SELECT
        *,
        sum(entries) OVER (PARTITION BY stay_id ORDER BY kg) AS up_to_here,
        sum(entries) OVER (PARTITION BY stay_id) AS total
    FROM common.weights
    SEMI JOIN cohort USING (stay_id)
    WHERE kg BETWEEN $min_weight AND $max_weight
),

compared AS (
    SELECT
        *,
        min(kg) FILTER (2 * up_to_here >= total) OVER (PARTITION BY stay_id) AS median,
        5 * abs(kg - median) <= median AS is_usual
    FROM plausible
)

SELECT
    stay_id,
    (first(kg ORDER BY elapsed NULLS LAST, kg) FILTER (is_usual))::DECIMAL(9, 4) AS kg,
    NOT bool_and(is_usual) AS "Stays with a weight over 20% from their median, which is not used",
    max(total) = 1 AND max(median) > 150 AS "Stays whose only weight entry is over 150 kg"
FROM compared
GROUP BY stay_id

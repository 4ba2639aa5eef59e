-- Every ICU stay, with the first rule that it fails; null if it is in the cohort.
WITH findings AS (
    SELECT
        stay_id,
        bool_or(step = 0) AS has_inclusion,
        min(step) FILTER (step > 0) AS first_exclusion
    FROM stay_matches
    GROUP BY stay_id
),

judged AS (
    SELECT
        stays.*,
        listed.stratum,
        listed.time_zero,
        CASE
            WHEN listed.stay_id IS NULL THEN 'not listed'
            WHEN listed.failed IS NOT NULL THEN listed.failed
            WHEN stays.age IS NULL THEN 'no age'
            WHEN stays.age < $min_age THEN 'age'
            WHEN $needs_inclusion AND findings.has_inclusion IS NOT TRUE THEN 'step 0'
            ELSE 'step ' || findings.first_exclusion
        END AS rule,
        row_number() OVER (PARTITION BY subject_id, rule ORDER BY sequence, stay_id) AS place
    FROM common.stays
    LEFT JOIN listed USING (stay_id)
    LEFT JOIN findings USING (stay_id)
)

-- A patient's first stay is the earliest one that passes all the other rules.
SELECT
    stay_id,
    subject_id,
    hospital_id,
    age,
    female,
    stratum,
    time_zero,
    coalesce(rule, CASE WHEN $first_stay_only AND place > 1 THEN 'first stay' END) AS failed
FROM judged

-- Every ICU stay, with the first rule that it fails; null if it is in the cohort.
WITH findings AS (
    SELECT
        stay_id,
        bool_or(step = 0) AS has_inclusion,
        min(step) FILTER (step > 0) AS first_exclusion
    FROM stay_matches
    GROUP BY stay_id
),

stays AS (
    SELECT
        icustays.*,
        patients.gender,
        -- Ages over 89 are stored as 91, and go on rising from there.
        patients.anchor_age + year(icustays.intime) - patients.anchor_year AS age,
        admissions.died_in_hospital,
        CASE
            WHEN patients.subject_id IS NULL THEN 'patient'
            WHEN age < $min_age THEN 'age'
            WHEN findings.has_inclusion IS NOT TRUE THEN 'step 0'
            ELSE 'step ' || findings.first_exclusion
        END AS failed
    FROM icustays
    LEFT JOIN patients ON patients.subject_id = icustays.subject_id
    LEFT JOIN admissions ON admissions.hadm_id = icustays.hadm_id
    LEFT JOIN findings ON findings.stay_id = icustays.stay_id
),

numbered AS (
    SELECT *, row_number() OVER (PARTITION BY subject_id, failed ORDER BY intime, stay_id) AS place
    FROM stays
)

-- A patient's first stay is the earliest one that passes all the other rules.
SELECT * EXCLUDE (place) REPLACE (
    coalesce(failed, CASE WHEN $first_stay_only AND place > 1 THEN 'first stay' END) AS failed
)
FROM numbered

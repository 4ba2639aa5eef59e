-- Diagnoses are billed for a whole admission and have no time, so all its stays share them.
WITH relevant_admissions AS (
    SELECT stay_id, hadm_id, false AS is_earlier
    FROM icustays

    UNION ALL

    SELECT icustays.stay_id, earlier.hadm_id, true AS is_earlier
    FROM icustays
    LEFT JOIN admissions AS own USING (hadm_id)
    JOIN admissions AS earlier
        ON earlier.subject_id = icustays.subject_id
        AND earlier.admittime < coalesce(own.admittime, icustays.intime)
    WHERE $earlier_admissions
),

-- One code string can mean two things: V560 is dialysis in ICD-9 and a road accident in ICD-10.
titles AS (
    SELECT icd_code, icd_version, min(long_title) AS long_title
    FROM d_icd_diagnoses
    GROUP BY ALL
)

SELECT stay_id, 'title' AS field, long_title AS text, icd_version, icd_code, is_earlier
FROM relevant_admissions
JOIN diagnoses_icd USING (hadm_id)
LEFT JOIN titles USING (icd_code, icd_version)

-- A hospital with no treatment of any kind lacks that interface, and its stays are not assessed.
WITH reporting_hospitals AS (
    SELECT DISTINCT hospitalid
    FROM patient
    SEMI JOIN treatment USING (patientunitstayid)
),

-- The offset is when the treatment was entered, which may be after it began.
entries AS (
    SELECT patientunitstayid, treatmentoffset
    FROM treatment
    WHERE regexp_matches(treatmentstring, $treatment_pattern, 'i')
)

SELECT patientunitstayid AS stay_id, to_minutes(treatmentoffset) AS elapsed
FROM patient
SEMI JOIN reporting_hospitals USING (hospitalid)
LEFT JOIN entries USING (patientunitstayid)

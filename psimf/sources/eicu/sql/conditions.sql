-- Diagnoses are entered by ICU staff during the stay, and count whatever their time.
WITH codes AS (
    SELECT
        patientunitstayid,
        diagnosisstring,
        upper(trim(unnest(string_split(icd9code, ',')))) AS code
    FROM diagnosis
),

entries AS (
    SELECT patientunitstayid, 'diagnosis' AS field, diagnosisstring AS text, NULL AS code
    FROM diagnosis
    UNION ALL
    SELECT patientunitstayid, 'admission', apacheadmissiondx, NULL FROM patient
    UNION ALL
    SELECT patientunitstayid, 'history', pasthistoryvalue, NULL FROM pasthistory
    UNION ALL
    SELECT DISTINCT patientunitstayid, 'treatment', treatmentstring, NULL FROM treatment
    UNION ALL
    SELECT patientunitstayid, NULL, diagnosisstring, code FROM codes WHERE code NOT IN ('', 'NA')
),

-- Only these stays are known to be earlier: hospital stays within one year cannot be ordered.
relevant_units AS (
    SELECT stay_id, patientunitstayid, is_own, false AS is_earlier
    FROM links

    UNION ALL

    SELECT own.stay_id, earlier.patientunitstayid, false, true
    FROM units AS own
    JOIN units AS earlier USING (uniquepid)
    WHERE $earlier_admissions AND own.patientunitstayid = own.stay_id AND CASE
        WHEN earlier.admission = own.admission THEN earlier.place < own.place
        ELSE earlier.hospitaldischargeyear < own.hospitaldischargeyear
    END
)

SELECT
    stay_id,
    field,
    text,
    -- One list mixes both versions. E980.2 is ICD-9, and E87.1 is ICD-10.
    CASE WHEN regexp_matches(code, '^(\d|V|E\d{3})') THEN 9 WHEN code <> '' THEN 10 END AS icd_version,
    replace(code, '.', '') AS icd_code,
    is_earlier
FROM relevant_units
JOIN entries USING (patientunitstayid)
-- Dialysis is read from the whole hospital stay, so what shows it to be chronic must be too.
WHERE is_own OR is_earlier OR field IN ('history', 'treatment')

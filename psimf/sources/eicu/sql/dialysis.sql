-- Dialysis anywhere in the hospital stay. A treatment's offset is when it was entered, which may be
-- after it began. Many stays have dialysis only on the flowsheet, as the volume that it moved.
WITH cells AS (
    SELECT patientunitstayid, intakeoutputoffset, cellvaluenumeric
    FROM intakeoutput
    WHERE cell IN (
        SELECT cell FROM (SELECT DISTINCT cell FROM intakeoutput)
        WHERE regexp_matches(cell, $cell_pattern, 'i')
    )
),

entries AS (
    SELECT patientunitstayid, treatmentoffset AS minute, true AS is_treatment
    FROM treatment
    WHERE regexp_matches(treatmentstring, $treatment_pattern, 'i')
    UNION ALL
    SELECT patientunitstayid, intakeoutputoffset, false FROM cells WHERE cellvaluenumeric <> 0
),

starts AS (
    SELECT stay_id, to_minutes(minute + shift) AS elapsed, is_treatment
    FROM entries
    JOIN links USING (patientunitstayid)
    WHERE minute IS NOT NULL
),

-- A unit whose staff enter no treatments, or that lacks the interface, says nothing of dialysis.
findings AS (
    SELECT
        stay_id,
        bool_or(is_own AND patientunitstayid IN (SELECT patientunitstayid FROM treatment))
            AS is_recorded,
        bool_or(patientunitstayid IN (SELECT patientunitstayid FROM cells)) AS has_cell
    FROM links
    SEMI JOIN cohort USING (stay_id)
    GROUP BY stay_id
)

SELECT
    stay_id,
    elapsed,
    is_recorded,
    NOT bool_or(is_treatment) OVER (PARTITION BY stay_id)
        AS "Stays with dialysis in intakeOutput alone",
    elapsed IS NULL AND has_cell
        AS "Stays whose dialysis cells have no volume or no time, and do not count",
    elapsed IS NULL AND is_recorded
        AS "Stays taken as not dialysed, as they have other treatments only, which is no proof"
FROM findings
LEFT JOIN starts USING (stay_id)

-- Hospitals name their flowsheet cells freely. A stay with no such cell is not assessed.
WITH urine_labels AS (
    SELECT celllabel
    FROM (SELECT DISTINCT celllabel FROM intakeoutput)
    WHERE
        regexp_matches(celllabel, $label_pattern, 'i')
        AND NOT regexp_matches(celllabel, $ignore_pattern, 'i')
)

SELECT
    patientunitstayid AS stay_id,
    to_minutes(intakeoutputoffset) AS elapsed,
    cellvaluenumeric AS ml,
    'mL' AS unit
FROM intakeoutput
SEMI JOIN urine_labels USING (celllabel)

-- Hospitals name their flowsheet cells freely. A stay with no such cell is not assessed.
WITH urine_cells AS (
    SELECT
        cell,
        substr(cell, len('Output (ml)|') + 1) AS label,
        regexp_matches(label, $label_pattern, 'i')
        AND NOT regexp_matches(label, $ignore_pattern, 'i') AS is_volume
    FROM (SELECT DISTINCT cell FROM intakeoutput WHERE starts_with(cell, 'Output (ml)|'))
    WHERE is_volume OR regexp_matches(label, $unmeasured_pattern, 'i')
),

entries AS (
    SELECT *, intakeoutputoffset + shift AS minute
    FROM intakeoutput
    JOIN urine_cells USING (cell)
    JOIN links USING (patientunitstayid)
    SEMI JOIN cohort USING (stay_id)
    WHERE is_volume OR cellvaluenumeric IS DISTINCT FROM 0 -- a count of 0 is no void
)

SELECT
    stay_id,
    to_minutes(minute) AS elapsed,
    CASE WHEN is_volume THEN cellvaluenumeric END AS ml,
    'mL' AS unit,
    minute > length AS is_after_icu
FROM entries
-- One entry can be filed under two units, whose offsets are rounded separately.
QUALIFY patientunitstayid = min(patientunitstayid) OVER (
    PARTITION BY stay_id, cell, cellvaluenumeric
    ORDER BY minute RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING
)

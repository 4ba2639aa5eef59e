-- Medians of 5 minutes, which nobody has validated.
WITH readings AS (
    SELECT
        stay_id,
        to_minutes(observationoffset + shift) AS elapsed,
        vitalperiodic.* EXCLUDE (patientunitstayid, observationoffset)
    FROM vitalperiodic
    JOIN links USING (patientunitstayid)
    SEMI JOIN cohort USING (stay_id)
    WHERE is_in_run
)

FROM readings UNPIVOT (value FOR item IN (COLUMNS(* EXCLUDE (stay_id, elapsed))))

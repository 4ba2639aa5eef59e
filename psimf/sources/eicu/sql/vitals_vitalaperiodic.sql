-- Single readings, such as those of a cuff.
WITH readings AS (
    SELECT
        stay_id,
        to_minutes(observationoffset + shift) AS elapsed,
        vitalaperiodic.* EXCLUDE (patientunitstayid, observationoffset)
    FROM vitalaperiodic
    JOIN links USING (patientunitstayid)
    SEMI JOIN cohort USING (stay_id)
    WHERE is_in_run
)

FROM readings UNPIVOT (value FOR item IN (COLUMNS(* EXCLUDE (stay_id, elapsed))))

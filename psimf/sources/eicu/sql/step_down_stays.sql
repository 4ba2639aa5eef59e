SELECT
    min(patientunitstayid) AS stay_id,
    true AS "Stays in step-down units alone, which are no ICU stays and are left out"
FROM units
WHERE run_of IS NULL
GROUP BY admission, run

SELECT stay_id, to_minutes(shift) AS elapsed, admissionweight AS kg, 1 AS entries
FROM patient
JOIN links USING (patientunitstayid)
WHERE is_own

-- The offset is that of the observation, and not of its entry.
SELECT stay_id, item, to_minutes(nursingchartoffset + shift) AS elapsed, value
FROM nursecharting
JOIN links USING (patientunitstayid)
WHERE is_in_run

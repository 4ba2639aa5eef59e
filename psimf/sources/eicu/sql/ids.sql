-- Each unit has an id, and a clock that starts when the patient came to it.
SELECT
    patientunitstayid::VARCHAR AS id,
    links.stay_id,
    60 * shift AS shift,
    NULL::TIMESTAMP AS clock,
    to_minutes(hospitaladmitoffset + links.shift) AS hospital_admission,
    to_minutes(hospitaldischargeoffset + links.shift) AS hospital_discharge
FROM links
JOIN patient USING (patientunitstayid)
WHERE is_in_run

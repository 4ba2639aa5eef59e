SELECT
    icustays.stay_id,
    icustays.subject_id,
    NULL::BIGINT AS hospital_id,
    -- Ages over 89 are stored as 91, and go on rising from there.
    patients.anchor_age + year(icustays.intime) - patients.anchor_year AS age,
    patients.gender = 'F' AS female,
    icustays.intime AS sequence
FROM icustays
LEFT JOIN patients USING (subject_id)

SELECT
    patientunitstayid AS stay_id,
    uniquepid AS subject_id,
    hospitalid AS hospital_id,
    CASE
        WHEN regexp_full_match(patient.age, '> ?89') THEN $age_over_89
        WHEN regexp_full_match(patient.age, '\d+(\.\d+)?') THEN patient.age::DOUBLE
    END AS age,
    CASE lower(trim(gender)) WHEN 'female' THEN true WHEN 'male' THEN false END AS female,
    -- A patient's hospital stays within one year cannot be ordered, so their ids decide.
    row_number() OVER (
        PARTITION BY uniquepid
        ORDER BY hospitaldischargeyear, patienthealthsystemstayid, unitvisitnumber, patientunitstayid
    ) AS sequence
FROM patient

-- Nothing is known after hospital discharge.
SELECT
    patientunitstayid AS stay_id,
    to_minutes(unitdischargeoffset) AS icu_discharge,
    to_minutes(hospitaldischargeoffset) AS hospital_discharge,
    CASE lower(trim(hospitaldischargestatus))
        WHEN 'expired' THEN true
        WHEN 'alive' THEN false
    END AS died_in_hospital,
    CASE WHEN died_in_hospital THEN hospital_discharge END AS death,
    CASE WHEN died_in_hospital IS NOT NULL THEN hospital_discharge END AS follow_up
FROM patient

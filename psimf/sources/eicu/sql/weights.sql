SELECT patientunitstayid AS stay_id, INTERVAL 0 MINUTE AS elapsed, admissionweight AS kg
FROM patient

-- A diagnosis is entered again with each note.
SELECT DISTINCT patientunitstayid, diagnosisstring, icd9code
FROM diagnosis

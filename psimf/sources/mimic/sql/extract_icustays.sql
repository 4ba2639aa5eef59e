SELECT subject_id, hadm_id, stay_id, intime, outtime
FROM icustays

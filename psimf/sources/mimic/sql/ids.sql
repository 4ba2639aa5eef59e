SELECT
    stay_id::VARCHAR AS id,
    stay_id,
    0 AS shift,
    intime AS clock,
    admittime - intime AS hospital_admission,
    least(dischtime, deathtime) - intime AS hospital_discharge
FROM icustays
LEFT JOIN admissions USING (hadm_id)

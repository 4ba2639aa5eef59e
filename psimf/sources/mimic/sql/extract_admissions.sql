SELECT
    subject_id,
    hadm_id,
    admittime,
    dischtime,
    deathtime,
    COLUMNS('_utc_minutes'),
    hospital_expire_flag = 1 AS died_in_hospital
FROM admissions

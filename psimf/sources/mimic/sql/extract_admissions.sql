SELECT subject_id, hadm_id, admittime, hospital_expire_flag = 1 AS died_in_hospital
FROM admissions

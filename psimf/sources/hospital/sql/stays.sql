SELECT stay_id, subject_id, hospital_id, nullif(age, 'NaN') AS age, female, sequence
FROM main.stays

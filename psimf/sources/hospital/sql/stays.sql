SELECT stay_id, subject_id, hospital_id, CASE WHEN isfinite(age) THEN age END AS age, female, sequence
FROM main.stays

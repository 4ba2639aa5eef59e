SELECT subject_id, nullif(upper(trim(gender)), '') AS gender, anchor_age, anchor_year, dod
FROM patients

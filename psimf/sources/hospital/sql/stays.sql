-- An age such as 999 stands for an unknown one.
SELECT
    stay_id,
    subject_id,
    hospital_id,
    CASE WHEN age BETWEEN 0 AND 120 THEN age END AS age,
    female,
    sequence
FROM main.stays

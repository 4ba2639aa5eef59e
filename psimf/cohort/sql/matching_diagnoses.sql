-- The admissions with a matching code. A diagnosis can be listed twice.
SELECT DISTINCT matching_codes.*, diagnoses_icd.hadm_id
FROM diagnoses_icd
JOIN matching_codes USING (icd_code, icd_version)

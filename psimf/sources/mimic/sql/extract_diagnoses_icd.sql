-- Codes are text: 0389 is not 389. Exports from PostgreSQL pad them with spaces.
SELECT hadm_id, replace(upper(trim(icd_code)), '.', '') AS icd_code, icd_version
FROM diagnoses_icd

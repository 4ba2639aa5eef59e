SELECT replace(upper(trim(icd_code)), '.', '') AS icd_code, icd_version, trim(long_title) AS long_title
FROM d_icd_diagnoses

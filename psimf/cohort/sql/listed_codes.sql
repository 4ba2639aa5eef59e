-- Each code in use, with its title. One code string can mean two things: V560 is dialysis in ICD-9
-- and a road accident in ICD-10.
SELECT codes.icd_code, codes.icd_version, min(titles.long_title) AS long_title
FROM (SELECT DISTINCT icd_code, icd_version FROM diagnoses_icd) AS codes
LEFT JOIN d_icd_diagnoses AS titles USING (icd_code, icd_version)
GROUP BY ALL

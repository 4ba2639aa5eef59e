-- Each stay's matching conditions. Step 0 is the inclusion; the later steps are the exclusions.
-- A diagnosis can be listed twice.
SELECT DISTINCT conditions.stay_id, matches.step, listed.icd_version, listed.icd_code, listed.text
FROM matches
JOIN listed_conditions AS listed USING (id)
JOIN common.conditions
    ON conditions.field IS NOT DISTINCT FROM listed.field
    AND conditions.text IS NOT DISTINCT FROM listed.text
    AND conditions.icd_version IS NOT DISTINCT FROM listed.icd_version
    AND conditions.icd_code IS NOT DISTINCT FROM listed.icd_code
WHERE NOT conditions.is_earlier OR ($earlier_admissions AND matches.step > 0)

-- Each stay's matching diagnoses. Step 0 is the inclusion; the later steps are the exclusions.
-- Diagnoses are billed for a whole admission and have no time, so all its stays share them.
SELECT stays.stay_id, matches.* EXCLUDE (hadm_id)
FROM icustays AS stays
JOIN matching_diagnoses AS matches USING (hadm_id)

UNION

SELECT stays.stay_id, matches.* EXCLUDE (hadm_id)
FROM icustays AS stays
LEFT JOIN admissions AS own USING (hadm_id)
JOIN admissions AS earlier
    ON earlier.subject_id = stays.subject_id
    AND earlier.admittime < coalesce(own.admittime, stays.intime)
JOIN matching_diagnoses AS matches ON matches.hadm_id = earlier.hadm_id
WHERE $earlier_admissions AND matches.step > 0

-- Every stay is assessed. A session in another ICU stay of the same admission counts too, because
-- the window runs on after ICU discharge.
WITH sessions AS (
    SELECT icustays.hadm_id, procedureevents.starttime
    FROM procedureevents
    JOIN icustays USING (stay_id)
    WHERE list_contains($items::BIGINT[], procedureevents.itemid)
)

SELECT icustays.stay_id, sessions.starttime - icustays.intime AS elapsed, true AS is_recorded
FROM icustays
LEFT JOIN sessions USING (hadm_id)

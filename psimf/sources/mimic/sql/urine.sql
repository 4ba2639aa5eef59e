-- Irrigant that goes into the bladder is charted as a positive volume, and comes out with the urine.
SELECT
    stay_id,
    outputevents.charttime - icustays.intime AS elapsed,
    CASE WHEN list_contains($irrigant_items::BIGINT[], itemid) THEN -value ELSE value END AS ml,
    outputevents.valueuom AS unit
FROM outputevents
JOIN icustays USING (stay_id)
WHERE list_contains($items::BIGINT[] || $irrigant_items::BIGINT[], itemid)

-- Irrigant that goes into the bladder is charted as a positive volume, and comes out with the urine.
SELECT
    stay_id,
    outputevents.charttime - icustays.intime AS elapsed,
    CASE
        WHEN list_contains($irrigant_items::BIGINT[], itemid) THEN -value
        WHEN list_contains($items::BIGINT[], itemid) THEN value
    END AS ml,
    outputevents.valueuom AS unit,
    false AS is_after_icu, -- only the ICU writes to this table
    -- The ICU enters these as one total, which may be from before admission, or entered late.
    itemid IN (226627, 226631)
        AS "Stays with urine from theatre or recovery, taken as made since the previous entry"
FROM outputevents
JOIN icustays USING (stay_id)
WHERE list_contains(
    $items::BIGINT[] || $irrigant_items::BIGINT[] || $unmeasured_items::BIGINT[], itemid
)

-- The vital signs as they were charted, in their features' units.
SELECT
    stay_id,
    position,
    elapsed,
    (value - subtract) / divide AS value,
    is_converted AS by_formula,
    part,
    CASE WHEN value = coalesce(way_value, value) THEN way END AS way
FROM charted
JOIN origins ON origins.origin = charted.item AND origins.is_charted

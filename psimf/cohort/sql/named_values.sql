-- The rows that name their feature and unit, converted if the settings say how.
SELECT
    named.* EXCLUDE (feature, value, unit),
    features.position,
    coalesce((value - subtract) / divide, value) AS value,
    CASE WHEN origins.is_converted THEN features.units[1] ELSE written_unit(unit) END AS written_unit,
    origins.is_converted AS by_formula,
    way
FROM named
JOIN features USING (feature)
LEFT JOIN origins
    ON origins.position = features.position
    AND NOT origins.is_charted
    AND origins.origin = lower(written_unit(unit))

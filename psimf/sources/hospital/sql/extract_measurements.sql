-- A feature that the settings do not define may be misspelt. Its rows are kept to be counted, but
-- not its name, which could be any text.
WITH named AS (
    SELECT * REPLACE (lower(trim(feature)) AS feature) FROM measurements
)

SELECT stay_id, feature, hours, value, value_censored, unit
FROM named
WHERE feature IN (SELECT lower(unnest($lab_items::VARCHAR[])))
UNION ALL BY NAME
SELECT stay_id
FROM named
WHERE coalesce(feature, '') NOT IN (SELECT lower(unnest($known_features::VARCHAR[])))

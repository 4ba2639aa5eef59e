-- The rows of the user's table. Those of an unknown stay or feature have a null there.
SELECT
    ids.stay_id,
    features.feature,
    to_seconds(round(3600 * hours) + shift) AS elapsed,
    value,
    unit
FROM feature_table
LEFT JOIN common.ids ON ids.id = feature_table.stay_id
LEFT JOIN features ON lower(features.feature) = lower(trim(feature_table.feature)) AND is_from_user

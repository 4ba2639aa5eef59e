SELECT stay_id, lower(trim(feature)) AS feature, hours, value, value_censored, unit
FROM measurements
WHERE lower(trim(feature)) IN (SELECT lower(unnest($lab_items::VARCHAR[])))

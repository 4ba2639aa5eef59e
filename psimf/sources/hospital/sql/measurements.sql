SELECT stay_id, labs.feature, to_seconds(round(3600 * hours)) AS elapsed, value, unit
FROM main.measurements
JOIN labs ON lower(labs.item) = measurements.feature

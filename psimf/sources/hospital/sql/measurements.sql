WITH results AS (
    SELECT
        stay_id,
        labs.feature,
        hours,
        unit,
        value_censored,
        CASE
            WHEN value_censored IS NOT NULL AND $detection_limit = 'drop' THEN NULL
            WHEN value_censored = '<' AND $detection_limit = 'half' THEN value / 2
            ELSE value
        END AS number,
        coalesce(labs.feature = 'creatinine' AND regexp_full_match(unit, $micromolar), false)
            AS is_converted
    FROM main.measurements
    JOIN labs ON lower(labs.item) = measurements.feature
)

SELECT
    stay_id,
    feature,
    to_seconds(round(3600 * hours)) AS elapsed,
    CASE WHEN is_converted THEN number / 88.4 ELSE number END AS value,
    CASE WHEN is_converted THEN 'mg/dL' ELSE unit END AS unit,
    is_converted,
    is_converted AS "Stays with creatinine converted from µmol/L",
    value_censored IS NOT NULL AS "Stays with a value beyond a detection limit"
FROM results

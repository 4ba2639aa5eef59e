SELECT
    stay_id,
    to_seconds(round(3600 * hours)) AS elapsed,
    ml,
    'mL' AS unit,
    hours > icu_discharge_hours AS is_after_icu
FROM main.urine
LEFT JOIN main.outcomes USING (stay_id)

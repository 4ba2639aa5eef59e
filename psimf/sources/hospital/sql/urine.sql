SELECT stay_id, to_seconds(round(3600 * hours)) AS elapsed, ml, 'mL' AS unit
FROM main.urine

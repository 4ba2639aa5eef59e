SELECT stay_id, INTERVAL 0 HOUR AS elapsed, weight_kg AS kg, 1 AS entries
FROM main.stays

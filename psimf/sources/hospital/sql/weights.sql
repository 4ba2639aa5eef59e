SELECT stay_id, INTERVAL 0 HOUR AS elapsed, weight_kg AS kg
FROM main.stays

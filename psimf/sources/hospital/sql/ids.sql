-- The tables do not say when the hospital stay began.
SELECT
    stay_id AS id,
    stay_id,
    0 AS shift,
    NULL::TIMESTAMP AS clock,
    NULL::INTERVAL AS hospital_admission,
    to_seconds(round(3600 * hospital_discharge_hours)) AS hospital_discharge
FROM main.stays
LEFT JOIN main.outcomes USING (stay_id)

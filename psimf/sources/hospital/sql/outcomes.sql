-- Without follow_up_hours, deaths are known up to hospital discharge.
SELECT
    stay_id,
    to_seconds(round(3600 * icu_discharge_hours)) AS icu_discharge,
    to_seconds(round(3600 * hospital_discharge_hours)) AS hospital_discharge,
    died_in_hospital,
    to_seconds(round(3600 * death_hours)) AS death,
    coalesce(
        to_seconds(round(3600 * follow_up_hours)),
        CASE WHEN died_in_hospital IS NOT NULL THEN hospital_discharge END
    ) AS follow_up,
    CASE WHEN NOT died_in_hospital THEN hospital_discharge END AS seen_alive
FROM main.stays
LEFT JOIN main.outcomes USING (stay_id)

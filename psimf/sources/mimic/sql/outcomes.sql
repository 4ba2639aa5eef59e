-- Deaths are known for a year after a patient's last discharge, so a null dod does not mean alive.
WITH histories AS (
    SELECT
        subject_id,
        any_value(dod) AS dod,
        max(coalesce(dischtime, admittime)) AS last_discharge,
        max(dischtime) FILTER (NOT died_in_hospital) AS last_live_discharge,
        bool_or(died_in_hospital) AS has_hospital_death,
        -- An admission for organ donation can repeat a death.
        min(coalesce(deathtime, CASE WHEN died_in_hospital THEN dischtime END)) AS hospital_death
    FROM admissions
    JOIN patients USING (subject_id)
    GROUP BY subject_id
),

-- In version 1.0, dod repeats the hospital deaths alone, and an export may lack it altogether.
-- In the demo 2.2, half of all deaths are outside hospital.
coverage AS (
    SELECT count(dod) FILTER (NOT has_hospital_death) > 0.1 * count(dod) AS has_later_deaths
    FROM histories
)

SELECT
    stay_id,
    outtime - intime AS icu_discharge,
    dischtime - intime AS hospital_discharge,
    died_in_hospital,
    -- dod is a date. It is taken as noon, or as the time of a discharge later that day.
    coalesce(
        hospital_death,
        greatest(
            dod::DATE + INTERVAL 12 HOUR,
            CASE WHEN last_discharge::DATE = dod::DATE THEN last_discharge END
        )
    ) - intime AS death,
    CASE WHEN has_later_deaths THEN last_discharge + INTERVAL 365 DAY ELSE dischtime END
        - intime AS follow_up,
    last_live_discharge - intime AS seen_alive
FROM icustays
LEFT JOIN admissions USING (hadm_id)
LEFT JOIN histories ON histories.subject_id = icustays.subject_id
CROSS JOIN coverage

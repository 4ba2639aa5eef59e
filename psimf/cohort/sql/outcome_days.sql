-- Each stay's outcomes, in days since ICU admission. A discharge before admission is an error in
-- the record, and its length is unknown.
WITH recorded AS (
    SELECT
        stay_id,
        died_in_hospital,
        epoch(icu_discharge) / 86400 AS icu,
        epoch(hospital_discharge) / 86400 AS hospital,
        epoch(follow_up) / 86400 AS followed,
        epoch(CASE
            WHEN died_in_hospital THEN coalesce(death, hospital_discharge)
            -- Later deaths are known for some patients only, and counting them would bias the risk.
            WHEN death <= follow_up THEN death
        END) / 86400 AS died
    FROM common.outcomes
    SEMI JOIN cohort USING (stay_id)
)

SELECT
    stay_id,
    died_in_hospital,
    CASE WHEN icu >= 0 THEN icu END AS icu_days,
    CASE WHEN hospital >= 0 THEN hospital END AS hospital_days,
    -- Organ donors are admitted after their death.
    CASE WHEN died < 0 THEN 0 ELSE died END AS death_day,
    CASE
        WHEN death_day IS NOT NULL OR died_in_hospital THEN death_day
        WHEN followed >= 0 THEN followed
    END AS follow_up_days,
    icu < 0 AS has_negative_icu_days,
    hospital < 0 AS has_negative_hospital_days
FROM recorded

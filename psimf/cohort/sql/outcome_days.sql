-- Each stay's outcomes, in days since ICU admission. What contradicts the rest of the record is
-- unknown.
WITH recorded AS (
    SELECT
        *,
        epoch(icu_discharge) / 86400 AS icu,
        epoch(hospital_discharge) / 86400 AS hospital,
        epoch(follow_up) / 86400 AS followed,
        epoch(CASE WHEN died_in_hospital THEN coalesce(death, hospital_discharge) ELSE death END)
            / 86400 AS died,
        -- A death may be known by its date alone, hence the day's grace.
        died < 0 OR (died_in_hospital IS NOT TRUE AND died < epoch(seen_alive) / 86400 - 1)
            AS is_misdated,
        -- Later deaths are known for some patients only, and counting them would bias the risk.
        died_in_hospital OR died <= followed AS is_in_follow_up
    FROM common.outcomes
    SEMI JOIN cohort USING (stay_id)
)

SELECT
    *,
    CASE WHEN icu >= 0 THEN icu END AS icu_days,
    CASE WHEN hospital >= 0 THEN hospital END AS hospital_days,
    CASE WHEN is_in_follow_up AND is_misdated IS NOT TRUE THEN died END AS death_day,
    CASE
        WHEN death_day IS NOT NULL OR died_in_hospital OR is_misdated THEN death_day
        WHEN followed >= 0 THEN followed
    END AS follow_up_days,
    icu < 0 AS "Stays whose ICU discharge precedes ICU admission, with that length unknown",
    hospital < 0 AS "Stays whose hospital discharge precedes ICU admission, with that length unknown",
    is_misdated AS "Stays with a death dated before the stay or a live discharge, taken as unknown",
    died IS NOT NULL AND death_day IS NULL AND is_misdated IS NOT TRUE
        AS "Stays with a death after the end of follow-up, which does not count"
FROM recorded

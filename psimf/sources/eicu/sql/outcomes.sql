-- Nothing is known after hospital discharge.
WITH ends AS (
    SELECT
        links.stay_id,
        any_value(length) AS icu_end,
        arg_max(hospitaldischargeoffset + shift, place) AS hospital_end,
        arg_max(nullif(lower(trim(hospitaldischargestatus)), ''), place) AS status,
        arg_max(
            unitdischargeoffset + shift, place
        ) FILTER (lower(trim(unitdischargestatus)) = 'expired') AS unit_death,
        max(shift) AS last_start
    FROM links
    JOIN units USING (patientunitstayid)
    GROUP BY ALL
),

-- A death in the unit overrules the hospital's status if the hospital stay ends with it, within a
-- day. If the stay goes on, either may be wrong.
reconciled AS (
    SELECT
        *,
        last_start <= unit_death AND coalesce(hospital_end - unit_death <= 1440, true) AS ends_there,
        CASE
            WHEN status = 'expired' OR ends_there THEN true
            WHEN status = 'alive' AND unit_death IS NULL THEN false
        END AS died
    FROM ends
)

SELECT
    stay_id,
    to_minutes(icu_end) AS icu_discharge,
    to_minutes(hospital_end) AS hospital_discharge,
    died AS died_in_hospital,
    to_minutes(CASE WHEN ends_there THEN unit_death WHEN died THEN hospital_end END) AS death,
    CASE WHEN died IS NOT NULL THEN hospital_discharge END AS follow_up,
    CASE WHEN NOT died THEN hospital_discharge END AS seen_alive,
    died AND status IS DISTINCT FROM 'expired'
        AS "Stays with a death in the unit but not at hospital discharge, taken as deaths",
    died IS NULL AND unit_death IS NOT NULL
        AS "Stays that go on after a death in the unit, with the outcome unknown"
FROM reconciled

WITH icu_stays AS (
    SELECT
        stay_id,
        arg_min(COLUMNS(['uniquepid', 'hospitalid', 'age', 'gender']), place),
        min(hospitaldischargeyear) AS year,
        min(patienthealthsystemstayid) AS hospital_stay,
        min(place) AS first_place,
        count(*) AS n_units,
        any_value(run_length) AS run_length,
        arg_min_null(gap, place) AS gap_before,
        bool_or(clock IS NULL) AS is_unplaced
    FROM units
    WHERE stay_id IS NOT NULL
    GROUP BY stay_id
)

SELECT
    stay_id,
    uniquepid AS subject_id,
    hospitalid AS hospital_id,
    CASE
        WHEN regexp_full_match(icu_stays.age, '> ?89') THEN $age_over_89
        WHEN regexp_full_match(icu_stays.age, '\d+(\.\d+)?') THEN icu_stays.age::DOUBLE
    END AS age,
    CASE lower(trim(gender)) WHEN 'female' THEN true WHEN 'male' THEN false END AS female,
    -- A patient's hospital stays within one year cannot be ordered, so their ids decide.
    row_number() OVER (
        PARTITION BY uniquepid ORDER BY year, hospital_stay, first_place, stay_id
    ) AS sequence,
    n_units > 1 AS "Stays joined from units that follow each other without a gap",
    run_length > n_units AS "Stays with time in a step-down unit before or after, which is not ICU",
    gap_before BETWEEN 2 AND 60 AS "Stays that begin within an hour after another, and are kept apart",
    is_unplaced AS "Stays with no hospital offsets, which cannot be joined to other units"
FROM icu_stays

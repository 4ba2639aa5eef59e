-- Each unit stay on its hospital stay's clock, in minutes, with the ICU stay that it is part of.
-- eICU opens a new id at every transfer or step-down, where MIMIC-IV goes on under the same one.
WITH timed AS (
    SELECT
        *,
        CASE
            WHEN bool_and(hospitaladmitoffset IS NOT NULL) OVER together THEN -hospitaladmitoffset
            ELSE -hospitaldischargeoffset
        END AS clock
    FROM patient
    WINDOW together AS (PARTITION BY patienthealthsystemstayid)
),

-- A unit that cannot be placed in time stands alone.
placed AS (
    SELECT
        *,
        CASE WHEN clock IS NULL THEN -patientunitstayid ELSE patienthealthsystemstayid END AS admission,
        coalesce(clock, 0) AS start,
        start + unitdischargeoffset AS finish,
        row_number() OVER (
            PARTITION BY admission ORDER BY start, unitvisitnumber, finish, patientunitstayid
        ) AS place
    FROM timed
),

gaps AS (
    SELECT *, start - max(finish) OVER earlier AS gap
    FROM placed
    WINDOW earlier AS (
        PARTITION BY admission ORDER BY place ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),

-- Offsets are rounded to minutes, so one minute is no gap.
runs AS (
    SELECT *, count(*) FILTER (gap IS NULL OR gap > 1) OVER (PARTITION BY admission ORDER BY place) AS run
    FROM gaps
)

SELECT *, arg_min(patientunitstayid, place) OVER (PARTITION BY admission, run) AS stay_id
FROM runs

-- Each unit stay on its hospital stay's clock, in minutes, with the ICU stay that it is part of.
-- eICU opens a new id at every transfer, where MIMIC-IV goes on under the same one. A stay runs from
-- the first intensive unit of a run to its last; the step-down units around it have only `run_of`.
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
),

spans AS (
    SELECT
        *,
        lower(trim(unitstaytype)) IS DISTINCT FROM 'stepdown/other' AS is_intensive,
        arg_min(patientunitstayid, place) FILTER (is_intensive) OVER whole AS run_of,
        min(place) FILTER (is_intensive) OVER whole AS first_intensive,
        max(place) FILTER (is_intensive) OVER whole AS last_intensive,
        count(*) OVER whole AS run_length
    FROM runs
    WINDOW whole AS (PARTITION BY admission, run)
)

SELECT *, CASE WHEN place BETWEEN first_intensive AND last_intensive THEN run_of END AS stay_id
FROM spans

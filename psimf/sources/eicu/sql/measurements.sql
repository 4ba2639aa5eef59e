-- Labs of the whole hospital stay, whichever unit they are filed under.
WITH results AS (
    SELECT *, labresultoffset + shift AS minute
    FROM lab
    JOIN links USING (patientunitstayid)
    SEMI JOIN cohort USING (stay_id)
),

-- A result can be listed again with a correction. The latest revision that has a number counts;
-- several with the same revision time are averaged, like any values of one time.
revised AS (
    FROM results
    QUALIFY minute IS NULL OR NOT $latest_revision OR 1 = rank() OVER (
        PARTITION BY stay_id, labname, minute
        ORDER BY labresult IS NULL, labresultrevisedoffset + shift DESC NULLS LAST
    )
),

-- One result can be filed under two units, whose offsets are rounded separately.
compared AS (
    SELECT
        *,
        min(patientunitstayid) OVER same AS first_unit,
        max(patientunitstayid) OVER same AS last_unit
    FROM revised
    WINDOW same AS (
        PARTITION BY stay_id, labname, labresult
        ORDER BY minute RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING
    )
)

SELECT
    stay_id,
    labs.feature,
    to_minutes(minute) AS elapsed,
    labresult AS value,
    labmeasurenamesystem AS unit, -- the interface's spelling varies
    false AS is_converted,
    NOT is_own AS "Stays with lab values filed under another unit of the hospital stay",
    last_unit > first_unit AS "Stays with a lab value filed under two units, which counts once"
FROM compared
JOIN labs ON labs.item = compared.labname
WHERE patientunitstayid = first_unit

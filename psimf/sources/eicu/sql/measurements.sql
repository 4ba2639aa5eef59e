-- A result can be listed again with a correction. The latest revision that has a number counts;
-- several with the same revision time are averaged, like any values of one time.
WITH results AS (
    SELECT
        *,
        rank() OVER (
            PARTITION BY patientunitstayid, labname, labresultoffset
            ORDER BY labresult IS NULL, labresultrevisedoffset DESC NULLS LAST
        ) AS revision
    FROM lab
)

SELECT
    patientunitstayid AS stay_id,
    labs.feature,
    to_minutes(labresultoffset) AS elapsed,
    labresult AS value,
    labmeasurenamesystem AS unit -- the interface's spelling varies
FROM results
JOIN labs ON labs.item = results.labname
WHERE revision = 1 OR labresultoffset IS NULL OR NOT $latest_revision

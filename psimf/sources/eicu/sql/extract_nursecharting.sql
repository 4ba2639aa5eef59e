-- Values are typed as text. One that is no number, such as "unable to score", is counted later.
SELECT
    patientunitstayid,
    nursingchartoffset,
    nursingchartcelltypevallabel || '|' || nursingchartcelltypevalname AS item,
    try_cast(nursingchartvalue AS DOUBLE) AS value
FROM nursecharting
WHERE item IN (SELECT unnest($nursecharting::VARCHAR[]))

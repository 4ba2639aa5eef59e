-- Every creatinine item of every patient, so that no setting needs labevents to be read again.
SELECT
    subject_id,
    itemid,
    charttime,
    valuenum,
    CASE WHEN trim(valueuom) NOT IN ('', 'NA', 'NULL', '\N') THEN trim(valueuom) END AS valueuom
FROM labevents
WHERE itemid IN (
    SELECT itemid FROM d_labitems WHERE label ILIKE '%creatinine%'
    UNION
    SELECT 52546 -- blood creatinine's second item, which a dictionary may lack
)

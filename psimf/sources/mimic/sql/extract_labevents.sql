SELECT
    subject_id,
    itemid,
    charttime,
    valuenum,
    CASE WHEN trim(valueuom) NOT IN ('', 'NA', 'NULL', '\N') THEN trim(valueuom) END AS valueuom
FROM labevents

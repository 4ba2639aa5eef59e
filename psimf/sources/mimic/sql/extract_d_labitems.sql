SELECT itemid, trim(label) AS label, trim(fluid) AS fluid
FROM d_labitems

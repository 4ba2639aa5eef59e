-- An item has one unit, so the column valueuom is not read.
SELECT stay_id, itemid::VARCHAR AS item, charttime - intime AS elapsed, valuenum AS value
FROM chartevents
JOIN icustays USING (stay_id)

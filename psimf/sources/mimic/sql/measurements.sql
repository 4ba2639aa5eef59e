-- The join is by patient: a fifth of the values have no hadm_id.
SELECT
    icustays.stay_id,
    labs.feature,
    labevents.charttime - icustays.intime AS elapsed,
    labevents.valuenum AS value,
    labevents.valueuom AS unit,
    false AS is_converted
FROM labevents
JOIN labs ON labs.item = labevents.itemid
JOIN icustays USING (subject_id)

-- Orders carry the weight used for dosing, which spares reading chartevents.
WITH orders AS (
    SELECT stay_id, starttime, patientweight, entries FROM inputevents
    UNION ALL
    SELECT stay_id, starttime, patientweight, 1 FROM procedureevents
)

SELECT stay_id, orders.starttime - icustays.intime AS elapsed, orders.patientweight AS kg, entries
FROM orders
JOIN icustays USING (stay_id)

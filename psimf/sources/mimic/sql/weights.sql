-- Orders carry the weight used for dosing, which spares reading chartevents.
WITH orders AS (
    SELECT stay_id, starttime, patientweight FROM inputevents
    UNION ALL
    SELECT stay_id, starttime, patientweight FROM procedureevents
)

SELECT stay_id, orders.starttime - icustays.intime AS elapsed, orders.patientweight AS kg
FROM orders
JOIN icustays USING (stay_id)

-- Every order repeats the weight, and only the first time of each weight can matter.
SELECT stay_id, patientweight, min(starttime) AS starttime
FROM inputevents
GROUP BY ALL

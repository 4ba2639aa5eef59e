-- Every order repeats the weight, and only the first time and the number of each can matter.
SELECT stay_id, patientweight, starttime_utc_minutes, min(starttime) AS starttime, count(*) AS entries
FROM inputevents
GROUP BY ALL

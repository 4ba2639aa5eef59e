-- All that is counted of the values, from one pass over them.
SELECT * EXCLUDE (seconds, bin, value), count(*) AS entries
FROM window_values
GROUP BY ALL

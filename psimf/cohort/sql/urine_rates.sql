-- Urine output in mL/kg/h: the volume of a bin's entries over the time that they cover. The first
-- entry is left out, as it may be a full bladder. With no weight there is no number.
SELECT
    stay_id,
    position,
    to_seconds(round(avg(seconds)) + coalesce(time_zero, 0)) AS elapsed,
    3600 * sum(ml)::DOUBLE / sum(span) / kg::DOUBLE AS value
FROM urine_spans
JOIN cohort USING (stay_id)
JOIN features ON features.is_from_urine
LEFT JOIN first_weights USING (stay_id)
WHERE NOT is_unobserved AND span < seconds
GROUP BY
    stay_id,
    position,
    time_zero,
    kg,
    bin_of(seconds, bin_seconds, last_second)

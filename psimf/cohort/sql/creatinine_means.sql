SELECT stay_id, to_microseconds(round(1e6 * seconds)::BIGINT) AS elapsed, mean, is_converted
FROM means
JOIN features USING (position)
WHERE feature = 'creatinine'

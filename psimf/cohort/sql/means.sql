-- One value per stay, feature and bin, at the mean time of its rows. Without bins, each time is one.
-- Sums of whole millionths do not depend on the order of the rows.
SELECT
    stay_id,
    position,
    avg(seconds) AS seconds,
    sum((1e6 * value)::BIGINT)::DOUBLE / 1e6 / count(*) AS mean,
    coalesce(bool_or(is_converted), false) AS is_converted
FROM window_values
WHERE left_out IS NULL
GROUP BY stay_id, position, bin

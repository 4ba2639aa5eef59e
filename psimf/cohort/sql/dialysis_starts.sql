-- Each stay's first start of dialysis, and its first within the window, since time zero.
WITH starts AS (
    SELECT stay_id, is_recorded, since_time_zero(elapsed, time_zero) AS seconds
    FROM common.dialysis
    JOIN cohort USING (stay_id)
)

SELECT
    stay_id,
    bool_or(is_recorded) AS is_recorded,
    min(seconds) AS first_start,
    to_seconds(min(seconds) FILTER (seconds BETWEEN 0 AND 3600 * $window_hours)) AS in_window
FROM starts
GROUP BY stay_id

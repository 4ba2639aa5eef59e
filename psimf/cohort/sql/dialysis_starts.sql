-- Each stay's first start of dialysis, and its first within the window.
SELECT
    stay_id,
    bool_or(is_recorded) AS is_recorded,
    min(elapsed) AS first_start,
    min(elapsed) FILTER (elapsed BETWEEN INTERVAL 0 HOUR AND to_hours($window_hours)) AS in_window
FROM common.dialysis
SEMI JOIN cohort USING (stay_id)
GROUP BY stay_id

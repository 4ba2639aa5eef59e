-- Dialysis of any kind that starts within the window is stage 3.
SELECT stay_id, CASE WHEN in_window IS NULL THEN 0 ELSE 3 END AS stage, in_window AS onset
FROM dialysis_starts
WHERE is_recorded OR in_window IS NOT NULL

-- A stay takes the highest stage of the chosen criteria; null if none could be assessed.
-- As in the paper, S3-1 is an early high creatinine, and S3-2 is any other stage 3.
SELECT
    cohort.stay_id,
    creatinine.stage AS stage_creatinine,
    urine.stage AS stage_urine,
    dialysis.stage AS stage_dialysis,
    greatest(stage_creatinine, stage_urine, stage_dialysis) AS highest,
    CASE
        WHEN creatinine.is_early_high THEN 'S3-1'
        WHEN highest = 3 THEN 'S3-2'
        WHEN highest = 2 THEN 'S2'
        WHEN highest = 1 THEN 'S1'
    END AS stage,
    -- In seconds, because DuckDB's least() puts 94 hours before 1 day.
    to_seconds(least(epoch(creatinine.onset), epoch(urine.onset), epoch(dialysis.onset))) AS onset
FROM cohort
LEFT JOIN by_creatinine AS creatinine
    ON creatinine.stay_id = cohort.stay_id AND list_contains($criteria, 'creatinine')
LEFT JOIN by_urine AS urine
    ON urine.stay_id = cohort.stay_id AND list_contains($criteria, 'urine')
LEFT JOIN by_dialysis AS dialysis
    ON dialysis.stay_id = cohort.stay_id AND list_contains($criteria, 'dialysis')

-- Each creatinine value, with the lowest earlier values that KDIGO compares it with.
-- Values are DECIMAL from here on: in doubles, 1.2 / 0.8 falls short of 1.5.
WITH exact AS (
    SELECT
        stay_id,
        elapsed,
        mean::DECIMAL(12, 4) AS value,
        -- What is compared with a threshold. Values from µmol/L were rounded, and must still reach
        -- one that they lay on, such as KDIGO's rise of 26.5. The allowance is 0.035 µmol/L.
        value + CASE WHEN bool_or(is_converted) OVER (PARTITION BY stay_id) THEN 0.0004 ELSE 0 END
            AS level
    FROM creatinine_means
),

-- As in mimic-code, the far edge of each window counts and the value itself does not.
with_minima AS (
    SELECT
        *,
        min(value) OVER (
            by_time RANGE BETWEEN to_hours($rise_hours) PRECEDING AND CURRENT ROW EXCLUDE CURRENT ROW
        ) AS recent_minimum,
        min(value) OVER (
            by_time RANGE BETWEEN to_hours($rolling_hours) PRECEDING AND CURRENT ROW
            EXCLUDE CURRENT ROW
        ) AS rolling_minimum
    FROM exact
    WINDOW by_time AS (PARTITION BY stay_id ORDER BY elapsed)
)

-- Values from before time zero serve as baselines only.
SELECT *, coalesce(level >= recent_minimum + $rise::DECIMAL(12, 4), false) AS has_risen
FROM with_minima
WHERE elapsed >= INTERVAL 0 HOUR

-- The volume of each entry, and the span since the previous one, or since ICU admission.
WITH entries AS (
    -- Entries at one time are summed, less irrigant. One with no usable volume is an unmeasured void.
    SELECT
        stay_id,
        seconds,
        sum((CASE WHEN left_out IS NULL THEN ml ELSE 0 END)::DECIMAL(14, 4)) AS net,
        count(left_out) AS voids
    FROM urine_values
    WHERE coalesce(left_out, '') NOT IN ('no_time', 'too_early', 'after_icu')
    GROUP BY ALL
),

totals AS (
    SELECT
        stay_id,
        seconds,
        (sum(net) OVER by_time)::DECIMAL(18, 4) AS total,
        (sum(voids) OVER by_time)::INTEGER AS unmeasured,
        row_number() OVER by_time AS place
    FROM entries
    WINDOW by_time AS (PARTITION BY stay_id ORDER BY seconds ROWS UNBOUNDED PRECEDING)
),

drained AS (
    -- Irrigant lowers the total until it has drained, and only then is the urine among it known.
    FROM totals
    QUALIFY total >= greatest(
        max(total) OVER (PARTITION BY stay_id ORDER BY seconds ROWS UNBOUNDED PRECEDING), 0
    )
)

SELECT
    stay_id,
    seconds::INTEGER AS seconds,
    total,
    (total - lag(total, 1, 0) OVER by_time)::DECIMAL(18, 4) AS ml,
    (seconds - lag(seconds, 1, 0) OVER by_time)::INTEGER AS span,
    -- A long gap is not anuria. Irrigant that outlasts the next entry may have drained uncharted.
    span > $max_gap_hours * 3600
    OR unmeasured > lag(unmeasured, 1, 0) OVER by_time
    OR place > lag(place, 1, 0) OVER by_time + 2
    -- Nothing says that the first entry's urine was made since any other time zero.
    OR (span = seconds AND coalesce(time_zero, 0) <> 0) AS is_unobserved
FROM drained
JOIN cohort USING (stay_id)
WINDOW by_time AS (PARTITION BY stay_id ORDER BY seconds)

-- KDIGO's urine stages. A stay with no weight, or no window that was wholly observed, gets no row.
-- An entry's volume is spread evenly over its span.
WITH observed AS (
    SELECT
        *,
        max(CASE WHEN is_unobserved THEN seconds ELSE 0 END)
            OVER (PARTITION BY stay_id ORDER BY seconds ROWS UNBOUNDED PRECEDING) AS observed_since
    FROM urine_spans
    WHERE stay_id BETWEEN $first_stay AND $last_stay
),

rules (stage, hours, ml_per_kg_per_hour) AS (
    VALUES
        (1, $stage1_hours, $stage1_rate::DECIMAL(6, 4)),
        (2, $stage2_hours, $stage2_rate::DECIMAL(6, 4)),
        (3, $stage3_hours, $stage3_rate::DECIMAL(6, 4)),
        (3, $anuria_hours, 0)
),

windows AS (
    -- Each rule's window ends at each entry.
    SELECT stay_id, seconds, total, stage, seconds - hours * 3600 AS start,
        kg * hours::DECIMAL(4) * ml_per_kg_per_hour AS threshold
    FROM observed
    JOIN first_weights USING (stay_id)
    CROSS JOIN rules
    WHERE start >= observed_since
),

judged AS (
    -- Only part of the oldest entry lies in the window. Volume and threshold are both multiplied by
    -- that entry's span, because a division would round.
    SELECT
        windows.*,
        (windows.total - oldest.total)::DECIMAL(24, 4) * oldest.span
            + oldest.ml::DECIMAL(24, 4) * (oldest.seconds - start) AS volume,
        volume < threshold::DECIMAL(24, 8) * oldest.span OR volume = 0 AS is_met
    FROM windows
    ASOF JOIN observed AS oldest ON oldest.stay_id = windows.stay_id AND oldest.seconds > start
)

SELECT
    stay_id,
    max(CASE WHEN is_met THEN stage ELSE 0 END) AS stage,
    to_seconds(min(seconds) FILTER (is_met)) AS onset
FROM judged
GROUP BY stay_id

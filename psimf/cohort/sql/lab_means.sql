-- One value per stay, lab and time. Sums of decimals do not depend on the order of the rows.
SELECT
    stay_id,
    feature,
    elapsed,
    sum(value::DECIMAL(18, 6)) / count(*) AS mean,
    bool_or(is_converted) AS is_converted
FROM lab_values
WHERE left_out IS NULL
GROUP BY ALL

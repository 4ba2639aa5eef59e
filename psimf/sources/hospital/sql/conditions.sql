SELECT
    stay_id,
    'title' AS field,
    nullif(trim(title), '') AS text,
    icd_version,
    nullif(replace(upper(trim(icd_code)), '.', ''), '') AS icd_code,
    coalesce(is_earlier, false) AS is_earlier
FROM main.conditions

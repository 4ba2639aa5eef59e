-- A cell can list several codes, with anything between them.
WITH cells AS (
    SELECT
        *,
        [replace(word, '.', '') FOR word IN regexp_extract_all(upper(icd_code), '\w[\w.]*')] AS words,
        [word FOR word IN words IF regexp_full_match(word, '(\d\d|[A-Z]\d|QA)\w{1,5}')] AS codes
    FROM main.conditions
),

listed AS (
    SELECT *, unnest(CASE WHEN len(codes) > 0 THEN codes ELSE [NULL] END) AS code FROM cells
)

SELECT
    stay_id,
    'title' AS field,
    nullif(trim(title), '') AS text,
    -- A list can mix both versions. Only codes that start with E or V could be of either.
    CASE
        WHEN len(codes) = 1 OR code IS NULL OR code[1] IN ('E', 'V') THEN listed.icd_version
        WHEN code < 'A' THEN 9
        ELSE 10
    END AS icd_version,
    code AS icd_code,
    coalesce(is_earlier, false) AS is_earlier,
    len(codes) > 1 AS "Stays, of all ICU stays, with several codes in one cell",
    len(words) > len(codes) AS "Stays, of all ICU stays, with text in icd_code that is no code"
FROM listed

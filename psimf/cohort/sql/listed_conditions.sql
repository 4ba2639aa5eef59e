-- Each wording and code in use, so that a pattern is tried on it once.
SELECT row_number() OVER () AS id, *
FROM (
    SELECT field, text, icd_version, icd_code, count(*) FILTER (NOT is_earlier) AS uses
    FROM common.conditions
    GROUP BY ALL
)

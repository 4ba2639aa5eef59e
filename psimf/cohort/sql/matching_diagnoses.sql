-- The diagnoses that match each condition: by the title's pattern, or by ranges of codes.
WITH listed AS (
    -- One code string can mean two things: V560 is dialysis in ICD-9 and a road accident in ICD-10.
    SELECT codes.icd_code, codes.icd_version, min(titles.long_title) AS long_title
    FROM (SELECT DISTINCT icd_code, icd_version FROM diagnoses_icd) AS codes
    LEFT JOIN d_icd_diagnoses AS titles USING (icd_code, icd_version)
    GROUP BY ALL
),

matching_codes AS (
    SELECT title_patterns.step, listed.*
    FROM listed
    JOIN title_patterns ON regexp_matches(
        coalesce(regexp_replace(listed.long_title, ignored, ' ', 'gi'), listed.long_title),
        title_patterns.pattern,
        'i'
    )
    UNION
    -- Both ends of a range count, with every longer code that starts with them.
    SELECT code_ranges.step, listed.*
    FROM listed
    JOIN code_ranges
        ON listed.icd_version = code_ranges.icd_version
        AND listed.icd_code >= code_ranges.low
        AND left(listed.icd_code, length(code_ranges.high)) <= code_ranges.high
)

SELECT DISTINCT matching_codes.*, diagnoses_icd.hadm_id
FROM diagnoses_icd
JOIN matching_codes USING (icd_code, icd_version)

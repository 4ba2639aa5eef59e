-- The codes that each diagnosis rule matched, among the stays that reached it.
WITH reached AS (
    SELECT matches.*, screened.subject_id
    FROM stay_matches AS matches
    JOIN screened USING (stay_id)
    WHERE CASE
        WHEN matches.step = 0 THEN coalesce(screened.failed, '') NOT IN ('no age', 'age')
        ELSE screened.failed = 'step ' || matches.step
    END
),

-- Free text that few patients share may be about one of them.
rare AS (
    SELECT text FROM reached GROUP BY text HAVING count(DISTINCT subject_id) < $fewest_for_text
)

SELECT
    step,
    icd_version,
    icd_code,
    CASE WHEN text IN (FROM rare) THEN '(rare titles, withheld)' ELSE text END AS long_title,
    count(DISTINCT stay_id) AS stays,
    count(DISTINCT subject_id) AS patients
FROM reached
GROUP BY ALL

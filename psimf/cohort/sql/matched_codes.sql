-- The codes that each diagnosis rule matched, among the stays that reached it.
SELECT
    matches.step,
    matches.icd_version,
    matches.icd_code,
    matches.text AS long_title,
    count(*) AS stays,
    count(DISTINCT screened.subject_id) AS patients
FROM stay_matches AS matches
JOIN screened USING (stay_id)
WHERE CASE
    WHEN matches.step = 0 THEN coalesce(screened.failed, '') NOT IN ('no age', 'age')
    ELSE screened.failed = 'step ' || matches.step
END
GROUP BY ALL

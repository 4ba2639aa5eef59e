-- A hospital with no row at all is not assessed.
WITH reporting_hospitals AS (
    SELECT DISTINCT hospital_id
    FROM main.stays
    SEMI JOIN main.dialysis USING (stay_id)
)

SELECT stay_id, to_seconds(round(3600 * hours)) AS elapsed, true AS is_recorded
FROM main.stays
SEMI JOIN reporting_hospitals AS reporting
    ON reporting.hospital_id IS NOT DISTINCT FROM stays.hospital_id
LEFT JOIN main.dialysis USING (stay_id)

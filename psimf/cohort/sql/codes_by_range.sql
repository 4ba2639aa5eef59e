-- The codes of one range. Both ends count, with every longer code that starts with them.
SELECT $step::INTEGER AS step, *
FROM listed_codes
WHERE icd_version = $version AND icd_code >= $low AND left(icd_code, length($high)) <= $high

-- The codes whose title matches a pattern in any letter case, once the ignored text is removed.
SELECT $step::INTEGER AS step, *
FROM listed_codes
WHERE regexp_matches(regexp_replace(long_title, $ignore, ' ', 'gi'), $title, 'i')

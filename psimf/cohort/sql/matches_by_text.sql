-- The conditions whose text matches a pattern in any letter case, once the ignored text is removed.
SELECT $step, id
FROM listed_conditions
WHERE field = $field AND regexp_matches(regexp_replace(text, $ignore, ' ', 'gi'), $pattern, 'i')

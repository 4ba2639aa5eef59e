-- outputtotal is not used: it includes drains, and repeats across rows.
SELECT
    patientunitstayid,
    intakeoutputoffset,
    regexp_extract(cellpath, '(Output|Intake|Dialysis) \(ml\)') || '|' || celllabel AS cell,
    cellvaluenumeric
FROM intakeoutput
WHERE
    contains(cellpath, 'Output (ml)')
    OR regexp_matches(cellpath, 'dialy|filtrat|CRRT|CVVH|SLED', 'i')

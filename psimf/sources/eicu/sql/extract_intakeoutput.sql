-- outputtotal is not used: it includes drains, and repeats across rows.
SELECT patientunitstayid, intakeoutputoffset, celllabel, cellvaluenumeric
FROM intakeoutput
WHERE contains(cellpath, 'Output (ml)')

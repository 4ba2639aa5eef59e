-- Every creatinine item, so that no choice among them needs labevents to be read again.
SELECT itemid FROM d_labitems WHERE label ILIKE '%creatinine%'
UNION
SELECT 52546 -- blood creatinine's second item, which a dictionary may lack
UNION
SELECT unnest($lab_items::BIGINT[]) -- the other features

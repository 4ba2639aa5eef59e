-- Exports spell a missing unit in several ways.
CREATE MACRO written_unit(unit) AS
CASE WHEN trim(unit::VARCHAR) NOT IN ('', 'NA', 'NULL', '\N') THEN trim(unit::VARCHAR) END;

-- In seconds. Without a time zero of its own, a stay's is its ICU admission.
CREATE MACRO since_time_zero(elapsed, time_zero) AS epoch(elapsed) - coalesce(time_zero, 0);

-- A bin holds its start but not its end, except for the window's last one.
CREATE MACRO bin_of(seconds, width, last_second) AS
CASE WHEN width = 0 THEN seconds ELSE least(floor(seconds / width), ceil(last_second / width) - 1) END;

CREATE MACRO is_outside(value, above, at_least, below, at_most) AS
coalesce(round(value, 4) <= above OR value < at_least OR value >= below OR value > at_most, false);

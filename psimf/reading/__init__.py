"""Long tables, one row per measurement: from a user's file to `Trajectories`."""

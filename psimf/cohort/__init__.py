"""From a MIMIC-IV copy to staged creatinine trajectories."""

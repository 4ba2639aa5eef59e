"""Finding a MIMIC-IV copy and reading it. No message quotes a row."""

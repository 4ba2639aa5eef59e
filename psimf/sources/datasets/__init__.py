"""Finding a copy of a database and reading it. No message quotes a row."""

"""`psimf.analyse`: a study of one table, from its reading to its files and its page."""

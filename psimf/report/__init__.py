"""What may be shared, as sentences, tables, files and one page."""

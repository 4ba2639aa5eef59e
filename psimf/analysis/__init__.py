"""What is computed on the stays of one combination."""

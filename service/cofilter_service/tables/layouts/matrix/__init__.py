"""One file with a column for each study."""

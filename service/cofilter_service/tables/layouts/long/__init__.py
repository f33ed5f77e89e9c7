"""One file with a row for each study and feature."""

"""One results file for each study, and their join."""

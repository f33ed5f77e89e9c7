"""What all processes share of each job and dataset, and the changes that it may undergo."""

"""What Redis knows of each job, and the changes that it may undergo."""

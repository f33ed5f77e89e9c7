"""Where things are kept: records in Redis, files in a folder or a bucket, and references."""

"""Work in the background: lost tasks, expiry, webhooks, and the check of Redis and storage."""

"""Work in the background: recovery, expiry and webhooks."""

"""A matrix inside a JSON request."""

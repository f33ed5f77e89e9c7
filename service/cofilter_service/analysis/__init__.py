"""The passes over an input: `scan` reads it, `deciding` tests each r, and `run` leads."""

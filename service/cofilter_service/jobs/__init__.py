"""A job's life: `intake` accepts it, a `worker` runs it, and `chores` tidy up after it.

All three meet only in `state`, which holds what the processes share.
"""

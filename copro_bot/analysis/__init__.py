"""The two jobs, `scan` and `review`: choosing what to read, running the rules on it, and telling new from old."""

"""Deadlines, processes and executables. The hook's early exit comes through here, so this imports nothing."""

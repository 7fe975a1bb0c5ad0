"""The rules. Each turns facts into faults, with the exact condition under which they happen."""

"""Adopting the bot in a project: the files that `init` writes, and the baseline."""

"""Data flow: what happens to one variable along the paths of one function, in one configuration at a time."""

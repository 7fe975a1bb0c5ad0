"""The feature model: which configurations are valid, and which one is the default."""

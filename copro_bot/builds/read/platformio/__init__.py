"""PlatformIO's environments, and Arduino sketches."""

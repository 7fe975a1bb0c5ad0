"""Projects that are configured with Kconfig: what their makefiles build, and how to build a configuration."""

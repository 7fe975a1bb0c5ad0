"""Kconfig, as BusyBox, Linux, Zephyr and U-Boot write it."""

"""CMake, as far as it is plain."""

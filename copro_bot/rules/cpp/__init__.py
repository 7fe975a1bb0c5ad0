"""The rules that need C++ name lookup."""

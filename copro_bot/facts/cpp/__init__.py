"""C++: what classes and namespaces declare, and what a name means where it stands."""

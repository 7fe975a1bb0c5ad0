"""Which files are code. The hook's quick exit imports this, so it imports nothing."""

C_SOURCES = (".c",)
CPP_SOURCES = (".cc", ".cpp", ".cxx", ".c++", ".C", ".ino", ".pde")
CPP_HEADERS = (".hh", ".hpp", ".hxx", ".h++", ".ipp", ".tpp", ".tcc")
FRAGMENTS = (".inc", ".def", ".inl")
SOURCES = C_SOURCES + CPP_SOURCES
HEADERS = (".h", ".H", *CPP_HEADERS)
CODE = SOURCES + HEADERS + FRAGMENTS

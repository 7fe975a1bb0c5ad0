"""Which files are code. The hook's quick exit imports this, so it imports nothing."""

C_SOURCES = (".c",)
CPP_SOURCES = (".cc", ".cpp", ".cxx", ".c++", ".C", ".ino", ".pde")
CPP_HEADERS = (".hh", ".hpp", ".hxx", ".h++", ".ipp", ".tpp", ".tcc")
FRAGMENTS = (".inc", ".def", ".inl")
SOURCES = C_SOURCES + CPP_SOURCES
HEADERS = (".h", ".H", *CPP_HEADERS)
CODE = SOURCES + HEADERS + FRAGMENTS
_BUILD_STARTS = ("Kconfig", "Kbuild", "Config.", "Makefile", "makefile", "GNUmakefile", "meson", "configure", "CMake")
_BUILD_ENDINGS = (".cmake", ".mk", ".mak", ".m4", ".am", ".in", ".hin", ".ini", ".dfa", "defconfig")


def may_be_build_file(path: str) -> bool:
    """By its name alone. The scripts that a hand-written `configure` sources have no ending."""
    folder, _, name = path.rpartition("/")
    is_script = "." not in name and bool(folder) and not name.isupper()
    return name.startswith(_BUILD_STARTS) or name.endswith(_BUILD_ENDINGS) or is_script

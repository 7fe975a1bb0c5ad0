"""What a file's name suggests; `change/roles.py` decides. The hook's quick exit imports this, so it imports nothing."""

_MODULES = (".cppm", ".ccm", ".cxxm", ".c++m", ".ixx")
C_SOURCES = (".c",)
CPP_SOURCES = (".cc", ".cpp", ".cxx", ".c++", ".cp", ".C", ".CC", ".CPP", ".CXX", ".ino", ".pde", *_MODULES)
CPP_HEADERS = (".hh", ".hpp", ".HPP", ".hxx", ".h++", ".ipp", ".tpp", ".tcc")
FRAGMENTS = (".inc", ".def", ".inl")
SOURCES = C_SOURCES + CPP_SOURCES
HEADERS = (".h", ".H", *CPP_HEADERS)
CODE = SOURCES + HEADERS + FRAGMENTS
# Prose, pictures and other languages. Next to nothing includes these.
DOCUMENT_ENDINGS = (
    *(".md", ".rst", ".txt", ".adoc", ".html", ".tex", ".pod", ".po", ".pdf", ".png", ".jpg", ".gif", ".svg", ".css"),
    *(".yml", ".yaml", ".py", ".pl", ".js", ".ts", ".go", ".rs", ".java", ".gitignore"),
    *("README", "NEWS", "LICENSE", "COPYING", "AUTHORS", "THANKS", "TODO", "CHANGES", "ChangeLog", "RELEASE-NOTES"),
)
_BUILD_STARTS = ("Kconfig", "Kbuild", "Config.", "Makefile", "makefile", "GNUmakefile", "meson", "configure", "CMake")
_BUILD_ENDINGS = (".cmake", ".mk", ".mak", ".m4", ".am", ".in", ".hin", ".ini", ".dfa", "defconfig")


def may_be_build_file(path: str) -> bool:
    """By its name alone. The scripts that a hand-written `configure` sources have no ending."""
    folder, _, name = path.rpartition("/")
    is_script = "." not in name and bool(folder) and not name.isupper()
    return name.startswith(_BUILD_STARTS) or name.endswith(_BUILD_ENDINGS) or is_script

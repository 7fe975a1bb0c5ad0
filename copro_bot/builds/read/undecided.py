"""What a reader does not know: the macros that build files give, where it never saw them do so.

No reader follows all of its language, and what it misses must not leave a macro looking off. So the text of the build
files is searched for whatever is written like the definition of a macro, and that is compared with what was read.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

from copro_bot.builds.files import BuildFiles
from copro_bot.builds.records import Build
from copro_bot.model.platforms import is_known

_COMMENT = re.compile(r"^[ \t]*(?:#(?![ \t]*(?:cmake|meson)?define)|dnl\b|;).*", re.MULTILINE)
_DEFINITION = re.compile(
    r"""(?:-(?<![\w-]-)D[ ]? | /(?<![^\s"'(]/)D | \#[ \t]*(?:cmake|meson)?define(?:01)?[ \t]+
    | AC_DEFINE\w*\(\s*\[? | \.set(?:10|_quoted)?\(\s*')([A-Za-z_]\w*)""",
    re.VERBOSE,
)
_LIST_OF_NAMES = re.compile(r"(?:compile_definitions\s*\(|COMPILE_DEFINITIONS\s)([^()]*)")
_LISTED = re.compile(r"""(?<![^\s":;])(?!(?:PUBLIC|PRIVATE|INTERFACE)\b)[A-Z_][A-Z\d_]*\b""")
_HELPER = re.compile(r"(?<![\w.+-])[\w.+-]+\.(?:sh|py|pl|awk|sed|in|cmake|rsp)\b")  # Such as one that writes a header.


def undecided(files: BuildFiles, scripts: set[str], cut_short: Collection[str], builds: list[Build]) -> dict[str, str]:
    """Each macro with a file that gives it. What was read of one does not stand if a file that was cut short has it."""
    named = {name for names in _searched(files, "helpers", scripts, _HELPER.findall).values() for name in names}
    helpers = {path for path in files.named(_HELPER.pattern) if path.rpartition("/")[2] in named}
    decided = {name for build in builds for table in build.macro_tables for name in table}
    return {
        name: path
        for path, names in _searched(files, "mentions", scripts | helpers, _macros_in).items()
        for name in names
        if (name not in decided or path in cut_short) and not is_known(name) and name != "NDEBUG"
    }


def _searched(files: BuildFiles, kind: str, paths: set[str], find: Callable[[str], list[str]]) -> dict[str, list[str]]:
    def search() -> dict[str, list[str]]:
        return {path: sorted(set(find(_COMMENT.sub("", text)))) for path, text in sorted(files.readable(paths).items())}

    return files.remember(files.key(kind, sorted(paths)), search)


def _macros_in(text: str) -> list[str]:
    return _DEFINITION.findall(text) + _LISTED.findall(" ".join(_LIST_OF_NAMES.findall(text)))

"""A header that make derives from `config.h` with `sed`. Libraries install one, with a prefix on every macro."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from copro_bot.builds.files import inside
from copro_bot.builds.read.shell.filters import FILTERS, NotFollowed
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Macros

_RULE = re.compile(r"^([\w./-]+\.h)[ \t]*:(.*)((?:\n\t.*)+)", re.MULTILINE)
_RENAMING = re.compile(r"\bs([/|,])#.*?define.*?\1.*?\1")


def renamed_headers(view: View, makefile: str, headers: Mapping[str, Macros]) -> Iterator[tuple[str, Macros]]:
    folder, by_name = posixpath.dirname(makefile), {posixpath.basename(path): it for path, it in headers.items()}
    for target, needs, recipe in _RULE.findall(view.text(makefile).replace("\\\n", " ")):
        names = list(map(posixpath.basename, needs.split()))
        scripts = [recipe, *(view.text(inside(folder, name)) for name in names if name.endswith(".sed"))]
        commands = [match[0] for script in scripts for match in _RENAMING.finditer(script)]
        macros = next((by_name[name] for name in names if name in by_name), None)
        with suppress(NotFollowed):
            if macros and commands:
                text = FILTERS["sed"](["\n".join(commands)], "".join(f"#define {name} 1\n" for name in macros))
                new_names = re.findall(r"define +(\w+)", text)
                if len(new_names) == len(macros):
                    yield inside(folder, target), dict(zip(new_names, map(dict, macros.values()), strict=True))

"""Lists of configurations, as people have them. The form is told from the content, not from the file's name."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from copro_bot import limits
from copro_bot.errors import Unreadable, UserError
from copro_bot.ranking.lists import dot_config, flag_lines, json_list, table
from copro_bot.ranking.lists.values import Listed
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

__all__ = ["Listed", "parse_listed", "read_listed", "read_listed_from_disk"]
# JSON under a comment is no JSON, and should be told so.
_JSON = re.compile(r"\s*(?://.*\n\s*)*[\[{]")


def read_listed(tree: Tree, path: str) -> list[Listed]:
    """The list at `path` in the tree: a file, or a folder of `.config` files."""
    path = path.replace("\\", "/").removeprefix("./").rstrip("/")
    if path in tree.files:
        try:
            return parse_listed(tree.read(path), path)
        except Unreadable as error:
            raise UserError(f"{path}: {error}; name a list of configurations") from error
    inside = sorted(each for each in tree.files if each.startswith(f"{path}/"))
    if not inside:
        raise UserError(f"{path}: no such file or folder in the project; correct `configurations` in the settings")
    return _folder(path, ((name.removeprefix(f"{path}/"), data) for name, data in tree.read_many(inside)))


def read_listed_from_disk(path: Path) -> list[Listed]:
    try:
        if not path.is_dir():
            return parse_listed(path.read_bytes(), str(path))
        names = [each.relative_to(path) for each in path.rglob("*") if each.is_file()]
        wanted = [name for name in names if (path / name).stat().st_size <= limits.FILE_BYTES]
        return _folder(str(path), ((name.as_posix(), (path / name).read_bytes()) for name in wanted))
    except OSError as error:
        cause = f"{error.filename or path}: {error.strerror}"
        raise UserError(f"{cause}; name a list of configurations, or a folder of .config files") from error


def parse_listed(data: bytes, source: str) -> list[Listed]:
    try:
        text = _text(data)
    except Unreadable as error:
        raise UserError(f"{source}: this is not text; save the list as CSV or JSON") from error
    if _JSON.match(text):
        listed = json_list.parse(text, source)
    elif flag_lines.recognises(text):
        listed = flag_lines.parse(text, source)
    elif dot_config.recognises(text):
        listed = [dot_config.parse(text, source, Path(source).name)]
    else:
        listed = table.parse(text, source)
    if not listed:
        raise UserError(f"{source}: there is no configuration in it; list at least one")
    return _numbered(listed)


def _text(data: bytes) -> str:
    return decode(data).replace("\N{NO-BREAK SPACE}", " ")


def _folder(folder: str, files: Iterable[tuple[str, bytes]]) -> list[Listed]:
    listed = []
    for name, data in sorted(files):
        named_so = name.endswith(("config", ".conf"))
        try:
            text = _text(data)
        except Unreadable as error:
            if named_so:
                raise UserError(f"{folder}/{name}: this is not text; save it again or move it out") from error
            continue
        if named_so or (dot_config.recognises(text) and not name.endswith((".old", ".md", "~"))):
            listed.append(dot_config.parse(text, f"{folder}/{name}", name))
    if not listed:
        raise UserError(f"{folder}: there is no .config file in it; name a folder of them, or a CSV or JSON list")
    return _numbered(listed)


def _numbered(listed: list[Listed]) -> list[Listed]:
    return [replace(each, index=index) for index, each in enumerate(listed, 1)]

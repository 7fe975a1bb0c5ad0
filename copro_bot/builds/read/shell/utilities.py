"""The programs that configure scripts call. Any other gives an unknown output and an unknown status."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from itertools import chain
from typing import TYPE_CHECKING

from copro_bot.builds.read.machines import described
from copro_bot.builds.read.shell.bounds import any_kept_small
from copro_bot.builds.read.shell.filters import FILTERS, WITHOUT_INPUT, NotFollowed, arithmetic
from copro_bot.builds.read.shell.state import Field, joined
from copro_bot.builds.read.shell.text import UNKNOWN, concatenated, constant, mapped
from copro_bot.builds.read.text import Text, combined, plain, present
from copro_bot.logic.cond import FALSE, TRUE, Cond

if TYPE_CHECKING:
    from copro_bot.builds.read.shell.commands import Shell

_NEWLINE = plain("\n")
_UNAME = {"s": "{uname}", "r": "{release}", "m": "{cpu}", "p": "{cpu}"}
_MOST_USES = 24


def run(shell: Shell, name: str, fields: list[Field]) -> Cond:
    program = posixpath.basename(name)
    if "=" in name:  # An assignment to a variable whose name is not known.
        return TRUE
    try:
        if program in FILTERS:
            return _filter(shell, program, fields)
        if program in _PROGRAMS:
            return _PROGRAMS[program](shell, fields)
    except NotFollowed:
        pass
    return not_followed(shell, name, fields)


def not_followed(shell: Shell, name: str, fields: list[Field]) -> Cond:
    line = f"{name} {shell.sample(joined(fields))}".strip()
    if shell.input:
        line = f"{shell.unknowns.spelled(shell.sample(shell.input))[:60]} | {line}"
    shell.write(shell.unknowns.text(f"`{line}`"))
    return shell.guess(line, not name.endswith("grep"))


def _uses(shell: Shell, fields: list[Field]) -> list[tuple[list[str], Cond]]:
    """Each list of arguments that a program is given, with where."""
    choices = ([*(([it], at & where) for it, at in shell.values(text).items()), ([], ~where)] for text, where in fields)
    if not (uses := combined(choices, shell.here, _MOST_USES)):
        raise NotFollowed
    return [([*chain(*parts)], where) for parts, where in uses]


def _filter(shell: Shell, program: str, fields: list[Field]) -> Cond:
    text = () if program in WITHOUT_INPUT else shell.input
    if text is None and len(fields) > 1:
        text, fields = shell.files.read(shell.sample(fields[-1].text), shell.here), fields[:-1]
    if text is None:
        raise NotFollowed
    if program == "sed" and _is_template(text, fields):
        shell.write(_filled_in(shell, text, fields))
        return TRUE
    result, status = _applied(shell, program, _uses(shell, fields), text)
    shell.write(result)
    return status


def _is_template(text: Text, fields: list[Field]) -> bool:
    """Many lines, and commands that each start with `-e`."""
    options = {constant(option) for option, _ in fields[::2]}
    return options == {"-e"} and len(fields) > 2 and (constant(text) or "").count("\n") > 1


def _filled_in(shell: Shell, text: Text, fields: list[Field]) -> Text:
    """One line and one command at a time, since all the commands together may have very many forms."""
    lines = [plain(line) for line in (constant(text) or "").splitlines(keepends=True)]
    for index in range(0, len(fields), 2):
        uses = _uses(shell, fields[index : index + 2])
        for place, line in enumerate(lines):
            if any(FILTERS["sed"](words, string) != string for words, _ in uses for string in shell.values(line)):
                lines[place] = _applied(shell, "sed", uses, line)[0]
    return concatenated(lines)


def _applied(shell: Shell, program: str, uses: list[tuple[list[str], Cond]], text: Text) -> tuple[Text, Cond]:
    """The output, and where the program succeeds."""
    pieces: list[tuple[str, Cond]] = []
    status = FALSE
    for words, where in uses:
        where = where if len(uses) > 1 else TRUE
        result = _filtered(shell, program, words, text, shell.here & where)
        pieces += [(string, at & where) for string, at in result]
        if program.endswith("grep"):
            status |= where & any_kept_small((at & _found(shell, string, words) for string, at in result), shell.here)
        else:
            status |= where & (present(tuple(p for p in result if p[0].strip("0\n"))) if program == "expr" else TRUE)
    return tuple(pieces), status


def _filtered(shell: Shell, program: str, words: list[str], text: Text, here: Cond) -> Text:
    def change(string: str) -> str:
        # A part that is not known stays as it is in a list, but may be all that a search is after.
        is_search = program in ("grep", "egrep", "fgrep", "expr", "cut") or "-n" in words or len(string.strip()) == 1
        if is_search and UNKNOWN.search(string + "".join(words)):
            return shell.unknowns.text(f"{string} | {program} {' '.join(words)}")[0][0]
        return FILTERS[program](words, string)

    return mapped(text, here, change)


def _found(shell: Shell, output: str, words: list[str]) -> Cond:
    """A search of what is not known mostly fails, unless it is for an option in a program's help."""
    if not UNKNOWN.search(output):
        return TRUE
    return shell.guess(f"test -n {output}", "-v" in words or "--help" in shell.unknowns.spelled(output))


def _echo(shell: Shell, fields: list[Field]) -> Cond:
    option = constant(fields[0].text) if fields else ""
    text = joined(fields[option in ("-n", "-e") :])
    shell.write(text if option == "-n" else text + _NEWLINE)
    return TRUE


def _printf(shell: Shell, fields: list[Field]) -> Cond:
    if not fields:
        raise NotFollowed
    form, left = shell.sample(fields[0].text), fields[:0:-1]
    parts = re.split(r"(%-?\d*[sdb])", form.replace("\\n", "\n").replace("\\t", "\t"))
    while True:
        for index, part in enumerate(parts):
            shell.write(plain(part.replace("%%", "%")) if index % 2 == 0 else joined([left.pop()] if left else []))
        if not left or len(parts) == 1:
            return TRUE


def _cat(shell: Shell, fields: list[Field]) -> Cond:
    if shell.output is None:
        shell.said = [[f"\x04{shell.sample(shell.input)}\x05"]] if shell.input else shell.said
        return TRUE
    for path in [shell.sample(text) for text, _ in fields] or ["-"]:
        text = shell.input if path == "-" else shell.files.read(path, shell.here)
        shell.write(shell.unknowns.text(f"`cat {path}`") if text is None else text)
    return TRUE


def _paths(shell: Shell, fields: list[Field]) -> list[str]:
    return [path for text, _ in fields if not (path := shell.sample(text)).startswith("-")]


def _copy(shell: Shell, fields: list[Field], move: bool = False) -> Cond:
    paths = _paths(shell, fields)
    if len(paths) == 2 and (text := shell.files.read(paths[0], shell.here)) is not None:
        shell.files.write(paths[1], text, shell.here, append=False)
        if move:
            _remove(shell, [Field(plain(paths[0]))])
    return TRUE


def _compare(shell: Shell, fields: list[Field]) -> Cond:
    """Scripts ask whether a header that they have written is the same as the old one. A fresh tree has none."""
    if all(shell.files.read(path, shell.here) is not None for path in _paths(shell, fields)):
        raise NotFollowed
    return FALSE


def _remove(shell: Shell, fields: list[Field]) -> Cond:
    for pattern in map(posixpath.normpath, _paths(shell, fields)):
        for path in shell.files.made():
            if fnmatchcase(path, pattern):
                shell.files.remove(path, shell.here)
    return TRUE


def _make(shell: Shell, fields: list[Field]) -> Cond:
    for path in _paths(shell, fields):
        shell.files.mark(path, TRUE, shell.here)
    return TRUE


def _uname(shell: Shell, fields: list[Field]) -> Cond:
    letters = re.sub(r"[- ]", "", shell.sample(joined(fields))).replace("a", "srm") or "s"
    if set(letters) - _UNAME.keys():
        raise NotFollowed
    shell.write(described(" ".join(form for letter, form in _UNAME.items() if letter in letters)) + _NEWLINE)
    return TRUE


def _sh(shell: Shell, fields: list[Field]) -> Cond:
    if fields and not shell.sample(fields[0].text).startswith("-"):
        return shell.program(shell.sample(fields[0].text), fields[1:])
    if len(fields) != 2 or constant(fields[0].text) != "-c":
        raise NotFollowed
    return shell.evaluate(((("("), TRUE), *fields[1].text, ("\n)", TRUE)))


def _arithmetic(shell: Shell, fields: list[Field]) -> Cond:
    """`$((…))`, whose expressions are those of C."""
    text: Text = ()
    for index, part in enumerate(re.split(r"\b([A-Za-z_]\w*)", constant(joined(fields)) or "")):
        text += shell.get(part) if index % 2 else plain(part)
    shell.write(mapped(text or joined(fields), shell.here, lambda expression: str(arithmetic(expression))))
    return TRUE


def _pwd(shell: Shell, fields: list[Field]) -> Cond:
    shell.write(plain(".\n"))
    return TRUE


_PROGRAMS: dict[str, Callable[[Shell, list[Field]], Cond]] = {
    "echo": _echo,
    "printf": _printf,
    "cat": _cat,
    "cp": _copy,
    "mv": lambda shell, fields: _copy(shell, fields, move=True),
    "cmp": _compare,
    "diff": _compare,
    "rm": _remove,
    "mkdir": _make,
    "touch": _make,
    "uname": _uname,
    "sh": _sh,
    "pwd": _pwd,
    "arithmetic": _arithmetic,
}

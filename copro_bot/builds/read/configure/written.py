"""What the headers and makefiles say that a script writes with `echo` and `cat`."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from itertools import groupby

from copro_bot.builds.compiler_flags import flags_of
from copro_bot.builds.files import inside
from copro_bot.builds.read import text as symbolic
from copro_bot.builds.read.header_template import fill, note_code
from copro_bot.builds.read.make.makefile import Makefile
from copro_bot.builds.read.make.variables import Outside, Variable
from copro_bot.builds.read.make.walk import Walk
from copro_bot.builds.read.shell.files import Files
from copro_bot.builds.read.shell.text import UNKNOWN, values, words_of
from copro_bot.builds.read.text import Piece, Text
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Bodies, Flags, Macros, Program
from copro_bot.builds.words import ANY, merged
from copro_bot.errors import Unreadable
from copro_bot.languages import HEADERS, SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Cond

MAKEFILE = re.compile(r"(?i)(.*/)?((gnu)?makefile[^/]*|[^/]+\.(mk|mak|make))")
_FEW, _FEW_RULES = 3, 20
_OBJECTS = (".o", ".lo", ".slo", ".obj")
_FOR_THE_COMPILER = re.compile(r"(\w+_)?(C|CPP)FLAGS\s*[+:]?=.*\n?\Z")
_RULE = re.compile(r"(?m)^([^\s:=#]+)[ \t]*:(?!=)((?:\\\n|.)*)")


def headers(files: Files) -> dict[str, Macros]:
    return {path: _header(writes) for path, writes in files.writes.items() if path.endswith(HEADERS) and writes}


def names_in_headers(files: Files) -> dict[str, list[str]]:
    spelled: dict[str, list[str]] = {}
    for path, writes in files.writes.items():
        if path.endswith(HEADERS):
            note_code(spelled, path, "".join(string for text, _ in writes for string, _ in text))
    return spelled


def _header(writes: list[tuple[Text, Cond]]) -> Macros:
    """Each write becomes a part of a template, under an `#if` that holds where it was made."""
    variables: dict[str, Bodies] = {"unknown": {ANY: TRUE}}
    lines = []
    for text, where in writes:
        for string, at in _versions(text, where):
            string = UNKNOWN.sub("@unknown@", string)
            if len(re.findall(r"#\s*if", string)) != len(re.findall(r"#\s*endif", string)) or "#else" in string[:9]:
                lines.append(string)
            elif "#" in string:
                variables[name := str(len(variables))] = {"1": where & at, "0": ~(where & at)}
                lines.append(f"#if @{name}@\n{string}\n#endif")
    return fill("\n".join(lines), "meson", lambda name: variables.get(name, {}))


def _versions(text: Text, where: Cond) -> Iterator[Piece]:
    found = values(text, where)
    if found is not None:
        yield from found.items()
    elif sum("\n" in string for string, at in text if at is not TRUE) > 1:
        yield from words_of(text, re.compile("\n"))
    else:
        yield "".join(string if at is TRUE else "@unknown@" for string, at in text), TRUE


def programs(view: View, files: Files) -> tuple[list[Program], bool]:
    """What `make` builds, and whether that is all."""
    if listed := _listed_sources(view, files):
        return [listed], False
    walk = Walk(lambda folder, inherited: _Written(view, folder, inherited, files))
    try:
        walk.default("")
        walk.other_goals()
    except (Unreadable, RecursionError) as error:
        view.cut_short("Makefile", error)
        return listed_objects(view, files), False
    found = walk.products.programs(view)
    return (found, walk.whole) if found else (listed_objects(view, files) or _plain_lists(view, files), False)


def _plain_lists(view: View, files: Files) -> list[Program]:
    """Each written file that holds nothing but the names of sources."""
    found = []
    for path, writes in files.writes.items():
        words = merged((inside("", word), at & where) for text, where in writes for word, at in words_of(text))
        if words and all(word.endswith(SOURCES) and view.exists(word) for word in words):
            found.append(Program(path, "executable", words, libraries={ANY: TRUE}, whole=False))
    return found


def _listed_sources(view: View, files: Files) -> Program | None:
    """A script that writes a rule for each source has said all that make could tell, which is slow on so many rules."""
    writes = [(path, *each) for path, writes in files.writes.items() if MAKEFILE.fullmatch(path) for each in writes]
    sources: list[Piece] = []
    settings: list[tuple[Text, Cond]] = []
    for _, text, where in writes:
        whole = "".join(string for string, _ in text)
        if _RULE.search(whole):
            named = {inside("", word) for string, _ in text for word in string.split() if word.endswith(SOURCES)}
            sources += [(path, where) for path in sorted(named) if len(named) <= _FEW and view.exists(path)]
        elif re.search(r"(?<!\S)-[DIUW]", whole):
            settings.append((text, where))
    if len(merged(sources)) <= _FEW_RULES:
        return None
    words = [(UNKNOWN.sub(ANY, word), at & where) for text, where in settings for word, at in words_of(text)]
    flags = flags_of([pair for pair in words if pair[0] != "\\" and pair[1] is not FALSE], "")
    return Program(writes[0][0], "executable", merged(sources), {}, {ANY: TRUE}, flags, False)


class _Written(Makefile):
    """Reads a makefile that the script wrote. Each run of pieces that are not always there becomes a variable."""

    def __init__(self, view: View, folder: str, inherited: Outside, files: Files) -> None:
        super().__init__(view, folder, lambda name: self._runs.get(name) or inherited(name))
        self._files = files
        self._runs: dict[str, Variable] = {}
        self._conditions: list[Cond] = []
        self._texts: dict[str, str] = {}

    def source(self, path: str) -> str | None:
        if path not in self._files.writes:
            return super().source(path)
        if path not in self._texts:
            self._texts[path] = "".join(self._written(text, where) for text, where in self._files.writes[path])
        return self._texts[path]

    def conditional(self, name: str) -> Cond:
        return self._conditions[int(name)] if name.isdigit() else super().conditional(name)

    def _written(self, text: Text, where: Cond) -> str:
        parts = []
        for is_fixed, run in groupby(text, lambda piece: where.implies(piece[1])):
            pieces = [(UNKNOWN.sub(symbolic.UNKNOWN, string), at) for string, at in run]
            if is_fixed:
                parts += [string for string, _ in pieces]
            else:
                name = f"@{len(self._runs)}@"
                self._runs[name] = Variable.of([(string.replace("\\\n", " "), at) for string, at in pieces], lazy=True)
                parts.append(f"$({name})")
        self._conditions.append(where)
        body = "".join(parts)
        return body if where is TRUE or not body.endswith("\n") else f"if {len(self._conditions) - 1}\n{body}endif\n"


def listed_objects(view: View, files: Files) -> list[Program]:
    """The rules that name objects, where make's own reading is not to be had. We see too little to call them whole."""
    found: dict[str, Program] = {}
    for path, writes in files.writes.items():
        flags = _assigned_flags(posixpath.dirname(path), writes) if MAKEFILE.fullmatch(path) else Flags()
        for text, where in writes if MAKEFILE.fullmatch(path) else ():
            for rule, at in (values(text, where) or {}).items() if any(":" in string for string, _ in text) else ():
                for target, needs in _RULE.findall(rule):
                    name = inside(folder := posixpath.dirname(path), posixpath.splitext(target)[0])
                    for source in filter(None, (_source(view, folder, word) for word in needs.split())):
                        program = found.setdefault(name, Program(name, "module", flags=flags, whole=False))
                        program.sources[source] = program.sources.get(source, FALSE) | (at & where)
    return list(found.values())


def _assigned_flags(folder: str, writes: list[tuple[Text, Cond]]) -> Flags:
    """The macros that a makefile's own lines such as `X_CPPFLAGS = -DY` pass to the objects that it lists."""
    lines = [(text, where) for text, where in writes if _FOR_THE_COMPILER.match("".join(each for each, _ in text))]
    words = [(re.sub(r'^"(-.*)"$', r"\1", word), at & where) for text, where in lines for word, at in words_of(text)]
    return flags_of([(UNKNOWN.sub(ANY, word), at) for word, at in words if word.startswith(("-D", "-U"))], folder)


def _source(view: View, folder: str, word: str) -> str:
    stem, ending = posixpath.splitext(inside(folder, word))
    return next(filter(view.exists, (stem + end for end in SOURCES)), "") if ending in _OBJECTS else ""

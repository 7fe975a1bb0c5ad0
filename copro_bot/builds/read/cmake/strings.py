"""Commands that work out one text from others: `string`, `math`, and those for paths."""

from __future__ import annotations

import posixpath
import re
import shlex
from collections.abc import Callable

from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.call import Call, Handlers
from copro_bot.builds.read.cmake.regex import pattern_of, set_matches
from copro_bot.builds.read.runaway import Regex, replace
from copro_bot.builds.read.text import UNKNOWN, Text, one_of, plain, under
from copro_bot.errors import Unreadable
from copro_bot.logic import expression
from copro_bot.logic.cond import FALSE, TRUE, Cond

Compute = Callable[[list[str]], str]
_BLANKS = re.compile(r"[\s;]+")
_SUM = re.compile(r"0[xX][0-9a-fA-F]+|\d+|<<|>>|\S")


def compute(call: Call, output: int, function: Compute, sees_through: bool = False) -> None:
    """Sets the variable that the argument at `output` names. With too many cases it is not known."""
    cases = call.cases()
    results: dict[str, Cond] = {} if cases else {UNKNOWN: call.here}
    for arguments, where in cases:
        try:
            text = function(arguments) if sees_through or not any(UNKNOWN in each for each in arguments) else UNKNOWN
        except (IndexError, KeyError, ValueError, OverflowError, re.error):  # CMake would stop too.
            text = UNKNOWN
        results[text] = results.get(text, FALSE) | where
    call.set(call.text(output), values.bounded(one_of(results)) if len(results) > 1 else plain(*results))


def _regex(text: str) -> Regex:
    if (pattern := pattern_of(text)) is None:
        raise ValueError(text)
    return pattern


def regex_replace(pattern: str, replacement: str, text: str) -> str:
    def filled(match: re.Match[str]) -> str:
        return re.sub(
            r"\\(.)", lambda it: match[int(it[1])] or "" if it[1].isdigit() else it[1].replace("n", "\n"), replacement
        )

    return _regex(pattern).sub(filled, text)


def _substring(words: list[str]) -> str:
    rest = words[1][int(words[2]) :]
    return rest if words[3] == "-1" else rest[: int(words[3])]


# For each form, where the result's name is, how it is worked out, and whether unknown text may pass through.
_STRING: dict[str, tuple[int, Compute, bool]] = {
    "TOUPPER": (-1, lambda words: words[1].upper() if words[2:] else "", True),
    "TOLOWER": (-1, lambda words: words[1].lower() if words[2:] else "", True),
    "STRIP": (-1, lambda words: words[1].strip() if words[2:] else "", True),
    "MAKE_C_IDENTIFIER": (-1, lambda words: re.sub(r"\W|^(?=\d)", "_", words[1]), False),
    "LENGTH": (-1, lambda words: str(len(words[1])), False),
    "SUBSTRING": (-1, _substring, False),
    "FIND": (3, lambda words: str((words[1].rfind if words[4:] else words[1].find)(words[2])), False),
    "JOIN": (2, lambda words: words[1].join(words[3:]), True),
    "REPLACE": (
        3,
        lambda words: replace("".join(words[4:]), words[1], words[2]) if words[1] else "".join(words[4:]),
        True,
    ),
    "REGEX REPLACE": (4, lambda words: regex_replace(words[2], words[3], "".join(words[5:])), False),
    "REGEX MATCHALL": (3, lambda words: ";".join(it[0] for it in _regex(words[2]).matches("".join(words[4:]))), False),
}
_RESULT_LAST = ("RANDOM", "REPEAT", "HEX", "GENEX_STRIP", "COMPARE", "ASCII")  # Of the forms that are not followed.


def _string(call: Call) -> None:
    form = call.text(0) + (f" {call.text(1)}" if call.text(0) == "REGEX" else "")
    if form in ("APPEND", "PREPEND", "CONCAT"):
        name, more = call.text(1), sum(call.values[2:], ())
        old = () if form == "CONCAT" else call.state.value(name)
        call.set(name, values.bounded(more + old if form == "PREPEND" else old + more))
    elif form == "REGEX MATCH":
        _regex_match(call)
    elif form == "CONFIGURE" and len(call.values) > 2:
        call.set(call.text(2), configured(call, call.values[1], call.place_of("@ONLY") is not None))
    elif form not in _STRING:
        call.set(call.text(-1 if form in _RESULT_LAST else 1), plain(UNKNOWN))
    else:
        compute(call, *_STRING[form])


def _regex_match(call: Call) -> None:
    for words, where in call.cases() or [(["", "", "", "", UNKNOWN], call.here)]:
        text, pattern = "".join(words[4:]), pattern_of(words[2]) if words[3:] else None
        match = pattern and pattern.search(text)
        call.state.set(call.text(3), plain(UNKNOWN if UNKNOWN in text else match[0] if match else ""), where)
        if match and UNKNOWN not in text:
            set_matches(call.state, match, where)
        else:
            for number in range(pattern.groups + 1 if pattern else 0):
                call.state.set(f"CMAKE_MATCH_{number}", plain(UNKNOWN * (UNKNOWN in text)), where)


def configured(call: Call, template: Text, at_only: bool) -> Text:
    """With `@X@` and `${X}` filled in."""
    reference = re.compile(r"@(\w+)@()" if at_only else r"@(\w+)@|\$\{(\w+)\}")
    pieces: list[tuple[str, Cond]] = []
    for text, where in template:
        for place, part in enumerate(reference.split(text)):
            if part:
                pieces += under(call.state.value(part), where) if place % 3 else [(part, where)]
    return values.bounded(tuple(pieces))


def _sum(words: list[str]) -> str:
    tokens = _SUM.findall(words[2])
    if not all(token[0].isdigit() or token in "+-*/%|&^~()<<>>" for token in tokens):
        raise ValueError(words[2])
    try:
        ((_, number),) = expression.evaluate(
            [str(int(it)) if it.isdigit() else it for it in tokens], expression.Names()
        )
    except Unreadable:
        return UNKNOWN
    return hex(int(str(number))) if words[-1] == "HEXADECIMAL" else str(number)


def _part_of_path(call: Call, path: str, part: str, base: str) -> str:
    folder, name = posixpath.split(path.rstrip("/") or path)
    if part in ("ABSOLUTE", "REALPATH"):
        return call.state.absolute(path, call.state.absolute(base))
    if part in ("DIRECTORY", "PATH", "PARENT_PATH"):
        return folder or UNKNOWN * (UNKNOWN in name)
    stem, last = name.partition(".")[0], posixpath.splitext(name)
    parts = {"NAME": name, "NAME_WE": stem, "EXT": name[len(stem) :], "NAME_WLE": last[0], "LAST_EXT": last[1]}
    return parts[{"FILENAME": "NAME", "STEM": "NAME_WE", "EXTENSION": "EXT"}.get(part, part)]


def _filename_component(call: Call) -> None:
    compute(call, 0, lambda it: _part_of_path(call, it[1], it[2], it[4] if it[3:4] == ["BASE_DIR"] else "."), True)


def _path(call: Call) -> None:
    form, state = call.text(0), call.state
    if form in ("SET", "APPEND") and call.place_of("OUTPUT_VARIABLE") is None:
        start = "" if form == "SET" else next(iter(values.some_texts(state.value(call.text(1)), call.here)))
        compute(call, 1, lambda words: posixpath.join(start, *(it for it in words[2:] if it != "NORMALIZE")), True)
    elif form == "GET" and len(call.arguments) == 4:
        paths = values.some_texts(state.value(call.text(1)), call.here)
        for path, where in paths.items():
            compute(call.within(where), 3, lambda words, path=path: _part_of_path(call, path, words[2], "."))  # type: ignore[misc]
    else:
        changes_itself = call.place_of("OUTPUT_VARIABLE") is None and not form.startswith(("HAS_", "IS_", "CO", "GET"))
        call.set(call.text(1 if changes_itself else -1), plain(UNKNOWN))


def _separate_arguments(call: Call) -> None:
    value = call.values[-1] if len(call.values) > 2 else call.state.value(call.text(0))
    call.set(call.text(0), values.listed(shell_words(value, call.here)))


def shell_words(value: Text, here: Cond = TRUE) -> values.Items:
    """Of a command line. Only a piece that holds both of its quotes can keep a blank within a word."""
    pieces = []
    for text, where in value:
        try:
            if re.search(r"""["'\\]""", text):
                words = [word.replace(" ", "\x1e") for word in shlex.split(text)]
                text = " " * text[0].isspace() + " ".join(words) + " " * text[-1].isspace()
        except ValueError:
            text = text.replace('\\"', '"')
        pieces.append((text, where))
    return [(word.replace("\x1e", " "), where) for word, where in values.items(tuple(pieces), here, _BLANKS)]


HANDLERS: Handlers = {
    "string": _string,
    "math": lambda call: compute(call, 1, _sum),
    "get_filename_component": _filename_component,
    "cmake_path": _path,
    "separate_arguments": _separate_arguments,
}

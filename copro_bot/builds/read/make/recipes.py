"""What a command in a recipe does: it compiles, links, starts another make, or fails."""

from __future__ import annotations

import posixpath
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from copro_bot.builds.compiler_flags import flags_of
from copro_bot.builds.read.make.shell import Simple, assignments, whole_words
from copro_bot.builds.read.make.text import Text
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.records import Flags
from copro_bot.builds.words import ANY
from copro_bot.logic.cond import FALSE, Cond, any_of

_TOOL = re.compile(r"(?:\S*[/@\ufffd-])?(?:(\w*cc|[cg]\+\+|clang(?:\+\+)?|ld)(?:-[\d.]+)?|(ar)|(g?make))")
_WRAPPERS = re.compile(r"\w+=.*|.*(?:sh|libtool|ccache|env|time|nice)|--(?:mode|tag|silent|quiet).*|\x01.*")
_TAKES_A_WORD = frozenset(
    (
        "-o",
        "-I",
        "-D",
        "-U",
        "-L",
        "-x",
        "-T",
        "-MF",
        "-MT",
        "-MQ",
        "-MJ",
        "-include",
        "-imacros",
        "-isystem",
        "-iquote",
    )
)
_NO_EXECUTABLE = frozenset(("-shared", "-dynamiclib", "-bundle", "-module", "-r"))
_NO_OBJECT = frozenset(("-E", "-M", "-MM", "-S", "-fsyntax-only", "--version"))


@dataclass(eq=False)
class Step:
    kind: Literal["compile", "link", "archive", "make", "fail"]
    folder: str  # From the top of the tree.
    where: Cond
    outputs: Text = field(default_factory=list)  # For a make, the folders that it runs in.
    inputs: Text = field(default_factory=list)  # For a make, its goals.
    arguments: Text = field(default_factory=list)  # Of a compiler.
    tools: Text = field(default_factory=list)  # The names that the compiler goes by.
    shared: Cond = FALSE
    makefile: str = ""
    variables: dict[str, Text] = field(default_factory=dict)

    @cached_property
    def flags(self) -> Flags:
        return flags_of([(word.replace(UNKNOWN, ANY), at) for word, at in self.arguments], self.folder)


def step_of(command: Simple, folder: str) -> Step | None:
    folder = posixpath.join(folder, command.folder)
    head, where = command.words[0][0], command.where
    if head == "false" or (head == "exit" and [word for word, _ in command.words[1:]] not in ([], ["0"])):
        return Step("fail", folder, where & command.words[0][1])
    start, tool = _tool(command.words)
    pairs = command.words[start + 1 :]
    if tool == "make":
        return _make(pairs, folder, where)
    pairs = whole_words(pairs)
    if tool == "ar":
        at = next((index for index, (word, _) in enumerate(pairs) if word.endswith((".a", "@"))), len(pairs))
        return Step("archive", folder, where, pairs[at : at + 1], pairs[at + 1 :]) if pairs[at:] else None
    step = _compiler(pairs, folder, where, tool == "cc") if tool else None
    if step:
        step.tools = [pair for pair in command.words[start : start + 4] if _TOOL.fullmatch(pair[0])]
    return step


def _tool(pairs: Text) -> tuple[int, str]:
    """Where the name of the tool stands, and its kind. What we do not know may be a compiler."""
    heads: list[Cond] = []  # Where the command is something else.
    vague = -1
    for index, (word, where) in enumerate(pairs):
        if where.implies(any_of(heads)):
            if index > len(heads) + 4:
                break
        elif match := _TOOL.fullmatch(word):
            return index, "cc" if match[1] else "ar" if match[2] else "make"
        elif UNKNOWN in word:
            vague = index if vague < 0 else vague
        elif not _WRAPPERS.fullmatch(word):
            heads.append(where)
    return vague, UNKNOWN * (vague >= 0)


def _compiler(pairs: Text, folder: str, where: Cond, is_certain: bool) -> Step | None:
    present = {word for word, _ in pairs}
    if present & _NO_OBJECT or not (is_certain or present & {"-c", "-o"}):
        return None
    step = Step("compile" if "-c" in present else "link", folder, where)
    step.arguments = pairs
    step.shared = any_of(at for word, at in pairs if word in _NO_EXECUTABLE)
    option, left = "", where  # The option that waits for its value, and where it still does.
    for word, at in pairs:
        if option:
            if option == "-o":
                step.outputs.append((word, at & left))
            left -= at
            option = option if option == "-o" and left is not FALSE else ""
        elif word in _TAKES_A_WORD:
            option, left = word, at
        elif word.startswith("-o"):
            step.outputs.append((word[2:], at))
        elif word[0] != "-" or (word.startswith("-l") and word != "-l") or word == "-pthread":
            step.inputs.append(("-lpthread" if word == "-pthread" else word, at))
    return step


def _make(pairs: Text, folder: str, where: Cond) -> Step:
    step = Step("make", folder, where, variables=assignments(pairs))
    option = ""
    for word, at in whole_words(pairs):
        if match := re.fullmatch(r"(-[Cf]|--directory=|--file=)(.*)", word):
            option, word = "-C" if match[1] in ("-C", "--directory=") else "-f", match[2]
            if not word:
                continue
        elif word[0] == "-" or "=" in word or re.match(r"\d*[<>]|\d+$", word):
            option = ""
            continue
        if option == "-f":
            step.makefile, option = word, ""
        elif option == "-C" and not (step.outputs and at & any_of(there for _, there in step.outputs) is at):
            step.outputs.append((word, at))
        else:
            step.inputs.append((word, at))
    return step

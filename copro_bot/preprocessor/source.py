"""One file's directives as a tree. It depends on the text alone."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Collection, Iterator, Set
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.expression import CHARACTER, integer
from copro_bot.preprocessor import lexer, registers
from copro_bot.preprocessor.macros import Definition, definition

MACRO_LEVELS = 6  # How far a search follows macros that are built on others.
_DIRECTIVE = re.compile(r"\n[ \t\f\v]*(#)[ \t\f\v]*(\w*)[ \t]*([^\n]*)")
_DEFINE = re.compile(r"([^\W\d][\w$]*)(?:\(([^()]*)\))?\s*(.*)", re.DOTALL)
_HEADER_NAME = re.compile(r'"[^"\n]*"|<[^>\n]*>')
HAS_INCLUDE = re.compile(rf"\b__has_include\s*\(\s*({_HEADER_NAME.pattern})\s*\)")
_STACKING = re.compile(r'(push_macro|pop_macro)\s*\(\s*"(\w+)"')
_LITERAL = re.compile(r"""" *"|'x+'""")  # As blanking leaves them.
_NOT_DEFINED = re.compile(r"!\s*defined[\s(]*(\w+)[\s)]*")
_OPENING = ("if", "ifdef", "ifndef")
_CONTINUING = ("elif", "elifdef", "elifndef", "else")
_INCLUDING = ("include", "include_next", "import")


class Directive(NamedTuple):
    kind: str
    start: int
    end: int
    text: str  # What follows the keyword; for `define` and `undef`, the name.
    macro: Definition | None = None


@dataclass(slots=True)
class Arm:
    number: int  # From 1, in the order of the file; 0 stands for the text outside every `#if`.
    opening: Directive
    group: Group = field(repr=False, compare=False)
    outer: int = 0  # The arm that holds its group.
    end: int = 0
    items: list[Directive | Group] = field(default_factory=list)

    @property
    def tried(self) -> list[Arm]:
        """Its tests: those of the arms before it in its group, and its own."""
        return [arm for arm in self.group.arms if arm.number <= self.number]


@dataclass(slots=True)
class Group:
    arms: list[Arm]
    end: int = 0


class Source:
    def __init__(self, text: str) -> None:
        self.text = f"\n{text}\n"  # So every line follows a newline, and a line's number is the count of those.
        self.blanked = lexer.blank(self.text)
        self.items: list[Directive | Group] = []
        self.arms: list[Arm] = []
        self.directives: list[Directive] = []
        self.cuts: list[tuple[int, int]] = [(0, 0)]  # From this offset on, this arm holds the text.
        self.unbalanced: list[tuple[int, str]] = []
        self.once = False
        self.derived: dict[object, Any] = {}  # What later stages work out from this text, to live as long as it does.
        self._read()

    def forget(self) -> None:
        """What is derived points back here, so only a full collection would otherwise free it."""
        self.derived.clear()

    def _read(self) -> None:
        items = self.items
        nest: list[tuple[Group, list[Directive | Group]]] = []
        for directive in self._scan():
            self.directives.append(directive)
            kind = directive.kind
            if kind in ("define", "constants", "undef", "error", "push_macro", "pop_macro") or kind in _INCLUDING:
                items.append(directive)
            elif kind in _OPENING:
                if len(nest) >= limits.CONDITIONAL_NESTING:
                    raise Unreadable(f"its `#if`s nest more than {limits.CONDITIONAL_NESTING} deep")
                group = Group([])
                items.append(group)
                nest.append((group, items))
                items = self._open(group, directive, self.cuts[-1][1])
            elif kind in _CONTINUING or kind == "endif":
                if not nest:
                    self.unbalanced.append((directive.start, f"`#{kind}` has no `#if`"))
                    continue
                group = nest[-1][0]
                group.arms[-1].end = directive.start
                if kind == "endif":
                    group.end, items = directive.end, nest.pop()[1]
                    self.cuts.append((directive.end, group.arms[0].outer))
                    continue
                if group.arms[-1].opening.kind == "else":
                    self.unbalanced.append((directive.start, f"`#{kind}` follows `#else`"))
                items = self._open(group, directive, group.arms[0].outer)
            elif kind == "pragma" and directive.text == "once":
                self.once = True
        for group, _ in nest:
            group.end = group.arms[-1].end = len(self.text)
            opening = group.arms[0].opening
            self.unbalanced.append((opening.start, f"`#{opening.kind}` has no `#endif`"))

    def _scan(self) -> Iterator[Directive]:
        if len(self.text) < registers.LARGE_HEADER:
            yield from map(self._directive, _DIRECTIVE.finditer(self.blanked))
            return
        position, before = 0, ""
        while match := _DIRECTIVE.search(self.blanked, position):
            # After `#ifndef`, it may be an include guard or a default.
            end = None if before.startswith("if") else registers.run_end(self.blanked, match.start())
            directive = Directive("constants", match.start(1), end, "") if end else self._directive(match)
            position, before = directive.end, directive.kind
            yield directive

    @property
    def every_directive(self) -> Iterator[Directive]:
        """With each run of constants taken apart, which is slow."""
        for each in self.directives:
            if each.kind != "constants":
                yield each
            for line in registers.lines(self.blanked, each.start, each.end) if each.kind == "constants" else ():
                start = self.blanked.index("#", line.start())
                yield Directive("define", start, line.end(), line[1], definition(line[1], None, line[2].rstrip()))

    def _directive(self, match: re.Match[str]) -> Directive:
        kind, text = match[2], match[3].rstrip()
        start, end = match.start(1), match.end()
        if kind in ("if", "elif", "define") and ("'" in text or '"' in text):
            text = self._with_values(text, match.start(3), kind != "define" or "__has_include" in text)
        if kind in ("define", "undef"):
            parts = _DEFINE.match(text)
            if not parts:
                return Directive("", start, end, text)
            name, signature, body = parts.groups()
            if body[:1] == '"' and body.count('"') == 2:  # It may name a header.
                offset = match.start(3) + parts.start(3)
                spelled = self.text[offset : offset + len(body)]
                body = spelled if _HEADER_NAME.fullmatch(spelled) else body
            macro = definition(name, signature and signature.strip(), body) if kind == "define" else None
            return Directive(kind, start, end, name, macro)
        if kind in _INCLUDING and (header := _HEADER_NAME.match(self.text, match.start(3))):
            text = header[0]
        elif kind == "pragma" and (stacking := _STACKING.match(self.text, match.start(3))):
            kind, text = stacking.groups()
        elif kind == "error":
            text = " ".join(self.text[match.start(3) : end].replace("\\\n", "").split())
        return Directive(kind, start, end, text)

    def with_literals(self, start: int, end: int) -> str:
        """Without comments, but with what its strings and character constants hold."""
        return _LITERAL.sub(lambda it: self.text[start + it.start() : start + it.end()], self.blanked[start:end])

    def _with_values(self, text: str, offset: int, names_headers: bool) -> str:
        """Blanking hides what an `#if` needs: a header's name, and a constant such as `'('`, which becomes octal."""

        def spelled(hidden: re.Match[str]) -> str:
            original = self.text[offset + hidden.start() : offset + hidden.end()]
            if original[0] == '"':
                return original if names_headers and _HEADER_NAME.fullmatch(original) else hidden[0]
            if original == hidden[0] or not original.isascii():
                return hidden[0]
            codes = map(integer, (f"L'{each}'" for each in CHARACTER.findall(original[1:-1])))
            return "'" + "".join(f"\\{code:o}" for code in codes) + "'"

        return _LITERAL.sub(spelled, text)

    def _open(self, group: Group, directive: Directive, outer: int) -> list[Directive | Group]:
        arm = Arm(len(self.arms) + 1, directive, group, outer)
        self.arms.append(arm)
        group.arms.append(arm)
        self.cuts.append((directive.end, arm.number))
        return arm.items

    @cached_property
    def guard(self) -> str | None:
        """The macro of an include guard: `#ifndef G` around the whole file, and `#define G` inside."""
        if len(self.items) != 1 or not isinstance(group := self.items[0], Group):
            return None
        arm = group.arms[0]
        negated = _NOT_DEFINED.fullmatch(arm.opening.text) if arm.opening.kind == "if" else None
        name = negated[1] if negated else arm.opening.text if arm.opening.kind == "ifndef" else None
        if len(group.arms) > 1 or self.code[: arm.opening.start].strip() or self.code[group.end :].strip():
            return None
        own = (item.macro for item in arm.items if isinstance(item, Directive) and item.text == name and item.macro)
        macro = next(own, None)
        # A file that holds nothing but `#ifndef X`, `#define X 1` gives a default.
        lone = len(arm.items) == 1 and not self.code.strip()
        return name if macro and not (macro.text and lone) else None

    @cached_property
    def code(self) -> str:
        """The blanked text without its directives."""
        pieces: list[str] = []
        position = 0
        for directive in self.directives:
            pieces += (self.blanked[position : directive.start], " " * (directive.end - directive.start))
            position = directive.end
        return "".join([*pieces, self.blanked[position:]])

    @cached_property
    def words(self) -> frozenset[str]:
        """Those of the code, outside directives."""
        return lexer.words(self.code)

    @cached_property
    def tested(self) -> frozenset[str]:
        return lexer.words(" ".join(arm.opening.text for arm in self.arms))

    @cached_property
    def error_offsets(self) -> list[int]:
        """Where each `#error` starts."""
        return [directive.start for directive in self.directives if directive.kind == "error"]

    @cached_property
    def macros(self) -> list[Definition]:
        return [directive.macro for directive in self.directives if directive.macro]

    @cached_property
    def by_macro(self) -> dict[str, list[Directive]]:
        """Each macro's `#define`s and `#undef`s."""
        index: dict[str, list[Directive]] = {}
        for each in self.directives:
            if each.kind in ("define", "undef"):
                index.setdefault(each.text, []).append(each)
        return index

    @cached_property
    def pasting(self) -> list[Definition]:
        return [macro for macro in self.macros if "##" in macro.text and macro.pastes]

    @cached_property
    def macro_words(self) -> frozenset[str]:
        return lexer.words(" ".join(macro.text for macro in self.macros))

    def macros_using(self, names: Set[str]) -> set[str]:
        if names.isdisjoint(self.macro_words):
            return set()
        return {user for word in self.macro_words.intersection(names) for user in self._macro_users.get(word, ())}

    @cached_property
    def _macro_users(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for macro in self.macros:
            for word in lexer.words(macro.text).difference(macro.parameters):
                index.setdefault(word, []).append(macro.name)
        return index

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate(len(line) + 1 for line in self.text.split("\n")))

    @property
    def line_count(self) -> int:
        return self.text.count("\n") - 1 - self.text.endswith("\n\n")

    def line(self, offset: int) -> int:
        return bisect_right(self._starts, offset)

    def column(self, offset: int) -> int:
        return offset - self.text.rfind("\n", 0, offset)

    def span(self, line: int) -> tuple[int, int]:
        line = min(line, len(self._starts) - 1)
        return self._starts[line - 1], self._starts[line] - 1

    def line_text(self, line: int) -> str:
        start, end = self.span(line)
        return self.text[start:end]

    def arm_at(self, offset: int) -> int:
        return self.cuts[bisect_right(self.cuts, (offset, len(self.arms))) - 1][1]

    def nest(self, number: int) -> list[Arm]:
        """That arm and those around it, the outermost first."""
        return [*self.nest(self.arms[number - 1].outer), self.arms[number - 1]] if number else []

    def runs(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        """The stretches between two offsets, each with its arm."""
        cuts = self.cuts
        place = bisect_right(cuts, (start, len(self.arms))) - 1
        while start < end:
            stop = min(end, cuts[place + 1][0]) if place + 1 < len(cuts) else end
            yield start, stop, cuts[place][1]
            start, place = stop, place + 1


def with_macros_using(sources: Collection[Source], names: set[str]) -> set[str]:
    """The names, and the macros of these files that are built on them."""
    found, fresh = set(names), names
    for _ in range(MACRO_LEVELS):
        fresh = {user for source in sources if fresh for user in source.macros_using(fresh)} - found
        found |= fresh
    return found

"""One translation unit in one configuration, preprocessed by pcpp. It reads nothing but the tree."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pcpp import Action, OutputDirective, Preprocessor  # type: ignore[import-untyped]

from copro_bot.errors import Unreadable
from copro_bot.model.space import Space
from copro_bot.preprocessor.macros import Definition, State
from copro_bot.preprocessor.source import Source
from copro_bot.preprocessor.translation import Translation
from copro_bot.results import Options

_MOST_CHARACTERS = 400_000  # pcpp reads some hundred thousand a second.
_MOST_EXPANDED = 60_000  # Tokens.
_MOST_DEPTH = 60
_LACKING = frozenset({"__VA_OPT__", "_Pragma"})
_DIRECTIVE = re.compile(r"\s*#")
_EXTENSIONS = ("__attribute__(x)", "__extension__", "__inline", "__inline__", "__restrict", "__restrict__")
# A finding that rests on one of these is never put to pcpp, so any answer will do.
_QUESTIONS = [f"__has_{what}(x) 0" for what in "attribute c_attribute builtin feature extension warning".split()]
Lines = Mapping[str, Sequence[range]]  # By path.


class Token(NamedTuple):
    text: str
    path: str
    line: int


def preprocessed(unit: Translation, space: Space, options: Options, wanted: Lines) -> list[Token]:
    """The tokens of the `wanted` lines. Raises `Unreadable`."""
    reader = _Pcpp(unit, space, options, wanted)
    try:
        tokens = [token for path in (*unit.project.forced_on(unit.path), unit.path) for token in reader.read(path)]
    except (Unreadable, RecursionError):
        raise
    except Exception as error:
        raise Unreadable(f"pcpp failed ({error!r})") from None
    found = [Token(each.value, each.source, each.lineno) for each in tokens if each.value.strip()]
    if lacking := _LACKING.intersection(token.text for token in found):
        raise Unreadable(f"pcpp lacks {min(lacking)}")
    return found


class _Pcpp(Preprocessor):  # type: ignore[misc]
    def __init__(self, unit: Translation, space: Space, options: Options, wanted: Lines) -> None:
        super().__init__()
        self.rewrite_paths, self.auto_pragma_once_enabled = (), False
        self._unit, self._space, self._options, self._wanted = unit, space, options, wanted
        self._presets = unit.project.presets(unit.path)
        self._open: list[str] = []
        self._in_settings: list[bool] = []
        self._given: set[str] = set()
        self._once: set[str] = set()
        self._room, self._expansions = _MOST_CHARACTERS, 0
        for text in (*_EXTENSIONS, *_QUESTIONS):
            self.define(text)

    def read(self, path: str) -> Iterator[Any]:
        project = self._unit.project
        source = project.source(path)
        if path in self._once or (source.guard and source.guard in self.macros):
            return
        self._once.update([path] * source.once)
        text = _reduced(source, self._wanted.get(path, ()))
        self._room -= len(text) - text.count("\n")
        if self._room < 0 or len(self._open) > _MOST_DEPTH:
            raise Unreadable("it is too large for pcpp")
        if "__has_include" in source.tested or "push_macro" in text:
            raise Unreadable("pcpp lacks __has_include and push_macro")
        for name in sorted(source.tested | project.predefined.intersection(source.words | source.macro_words)):
            self._give(name)
        self._open.append(path)
        self._in_settings.append(project.is_settings_header(path, source))
        yield from self.parsegen(text, path, path)
        self._open.pop()
        self._in_settings.pop()

    def _give(self, name: str) -> None:
        """Defines a macro as the build, the platform or the witness does."""
        unit = self._unit
        if name in self._given or name == "defined" or name in self.macros:
            return
        self._given.add(name)
        entry = self._presets.get(name) or unit.project.outside(name).entry
        meaning = next((each for where, each in entry.alternatives if self._space.holds(where, self._options)), None)
        if isinstance(meaning, Definition):
            self.define(f"{name}{'' if meaning.signature is None else f'({meaning.signature})'} {meaning.text}")
        elif meaning is State.FREE and (name in self._options or name not in unit.defaults):
            value = self._space.value(name, self._options)
            if value is not False:
                self.define(f"{name} {int(value)}")

    def include(self, tokens: list[Any], original_line: object) -> Iterator[Any]:
        spelled = "".join(token.value for token in tokens)
        if spelled[:1] not in ('"', "<"):
            raise Unreadable("a header's name could not be worked out")
        if path := self._header(spelled):
            yield from self.read(path)

    def _header(self, spelled: str) -> str | None:
        """Of several with that name, the one that the finding was made with."""
        unit, question = self._unit, (self._open[-1], spelled)
        choices = [choice for asked, (choice, _) in unit.root.walk.choices.items() if asked[:2] == question]
        if not choices:
            return unit.project.includes_of(unit.path).resolve(*question)
        taken = {path for choice in choices for where, path in choice.arms if self._space.holds(where, self._options)}
        if len(taken) != 1:
            raise Unreadable(f"its witness does not say which {spelled} is meant")
        return taken.pop()

    def evalexpr(self, tokens: list[Any]) -> Any:
        """An `#if` may test an option only through other macros, as in `#if IS_CHIP(ONE)`."""
        pending, seen = list(tokens), set()
        while pending:
            name = pending.pop().value
            if name.isidentifier() and name not in seen:
                seen.add(name)
                self._give(name)
                if macro := self.macros.get(name):
                    pending += (each for each in macro.value if each.value not in (macro.arglist or ()))
        return super().evalexpr(tokens)

    def expand_macros(self, tokens: list[Any], *rest: Any, **named: Any) -> Any:
        self._expansions += len(tokens)
        if self._expansions > _MOST_EXPANDED:
            raise Unreadable("its macros expand too far for pcpp")
        return super().expand_macros(tokens, *rest, **named)

    def on_directive_handle(self, directive: Any, toks: list[Any], *_: object) -> bool:
        """The witness stands for an edit of the settings header."""
        if directive.value in ("define", "undef") and self._in_settings[-1] and toks and toks[0].value in self._options:
            raise OutputDirective(Action.IgnoreAndRemove)
        return True

    def on_directive_unknown(self, directive: Any, *_: object) -> bool:
        if directive.value not in ("pragma", "warning", "line", "ident"):
            raise Unreadable(f"pcpp stops at #{directive.value}")
        return True

    def on_error(self, file: str, line: int, message: str) -> None:
        raise Unreadable(f"pcpp says: {message}")


def _reduced(source: Source, wanted: Sequence[range]) -> str:
    """Only the directives and the wanted lines, without comments. Every line keeps its number."""
    kept, is_continued = [], False
    for number in range(1, source.line_count + 1):
        start, end = source.span(number)
        bare = source.blanked[start:end].rstrip()
        is_directive = is_continued or _DIRECTIVE.match(bare) is not None
        is_continued = is_directive and source.blanked[end : end + 1] not in ("\n", "")
        line = source.with_literals(start, start + len(bare)) if is_directive else bare
        kept.append(line + " \\" * is_continued if is_directive or any(number in each for each in wanted) else "")
    return "\n".join(kept).replace("\f", " ") + "\n"

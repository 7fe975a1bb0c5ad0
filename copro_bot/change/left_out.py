"""What the reading of a changed file left out: lines that it never compiles, and headers that it could not read."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from copro_bot.logic.cond import FALSE
from copro_bot.model import platforms
from copro_bot.preprocessor import dialects, lexer
from copro_bot.preprocessor.source import Arm, Directive, Group
from copro_bot.program.state import Reading
from copro_bot.results import Skipped


def lines_compiled_out(reading: Reading | None, lines: Collection[int]) -> list[int]:
    """Those that hold code, and that a macro's constant value removes. Nobody expects a review of `#if 0`."""
    if not reading or not reading.subjects:
        return []
    source, walks = reading.subjects[0].file.source, [subject.file.walk for subject in reading.subjects]

    def dead_arms(items: Iterable[Directive | Group]) -> Iterator[Arm]:
        for group in (item for item in items if isinstance(item, Group)):
            for place, arm in enumerate(group.arms, 1):
                if any(walk.arms[arm.number] is not FALSE for walk in walks):
                    yield from dead_arms(arm.items)
                elif _has_macro([each.opening.text for each in group.arms[:place]]):
                    yield arm

    dead = [(arm.opening.end, arm.end) for arm in dead_arms(source.items)]
    spans = ((line, *source.span(line)) for line in lines)
    coded = ((line, start) for line, start, end in spans if source.code[start:end].strip())
    return [line for line, start in coded if any(first <= start < last for first, last in dead)]


def _has_macro(tests: Collection[str]) -> bool:
    names = set(filter(str.isidentifier, lexer.words(" ".join(tests)))) - {"defined", "__cplusplus"}
    return any(name not in dialects.NEVER_SET and not platforms.is_tool_macro(name) for name in names)


def unread_headers(reading: Reading | None) -> list[Skipped]:
    inclusions = reading.translation.inclusions if reading else ()
    return sorted({Skipped(path, 0, reason) for each in inclusions for path, reason in each.walk.unread})

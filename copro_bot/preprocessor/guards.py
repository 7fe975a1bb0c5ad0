"""The `#if` lines around a place, as the project wrote them."""

from __future__ import annotations

import re

from copro_bot.preprocessor.source import Directive, Group, Source

_OPPOSITES = {"ifdef": "ifndef", "ifndef": "ifdef"}
_ONE_TERM = re.compile(r"(!?)\s*(\w+(?:\s*\([^()]*\))?|defined\s+\w+)")


def guards_around(source: Source, offset: int) -> list[str]:
    """The outermost first, without the include guard. An `#else` is reworded to stand by itself."""
    arms = source.nest(source.arm_at(offset))[bool(source.guard) :]
    return [guard for arm in arms if (guard := _standing_alone(arm.opening, arm.group))]


def _standing_alone(opening: Directive, group: Group) -> str:
    """Empty for an arm of a longer chain, whose meaning depends on all the tests above it."""
    first = group.arms[0].opening
    text = " ".join(first.text.split())
    if opening is first:
        return f"#{first.kind} {text}"
    if opening.kind != "else" or len(group.arms) > 2:
        return ""
    if first.kind in _OPPOSITES:
        return f"#{_OPPOSITES[first.kind]} {text}"
    term = _ONE_TERM.fullmatch(text)
    return f"#if {'' if term[1] else '!'}{term[2]}" if term else f"#if !({text})"

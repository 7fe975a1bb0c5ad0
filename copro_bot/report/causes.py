"""One cause is shown once. Programs get a finding for each name; people get the names together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from copro_bot.recipe.flags import advice_for
from copro_bot.report import wording
from copro_bot.results import Finding, Guard, Lines, Related, Review

T = TypeVar("T")
# One missing guard trips these rules once for each name that it should have covered.
_BY_NAME = ("undeclared", "undefined", "unused")


class Cause(NamedTuple):
    """The first finding is shown in full, and the others by name."""

    findings: Sequence[Finding]

    @property
    def first(self) -> Finding:
        return self.findings[0]

    @property
    def others(self) -> list[tuple[Finding, str]]:
        """For each function, the first of its other findings, and a sentence that names them all."""
        alike = grouped(self.findings[1:], lambda each: (each.path, each.within, _without_name(each)))
        return [(each[0], sentence(each)) for each in alike]

    @property
    def places(self) -> list[tuple[Related, list[int]]]:
        """The first finding's related places, each with the further lines that have the same to say."""
        alike = grouped(self.first.related, lambda each: (each.operation, each.path, each.condition))
        return [(first, sorted({each.line for each in rest} - {first.line})) for first, *rest in alike]

    @property
    def guards(self) -> list[Guard]:
        """Each finding has only its own part of the edit."""
        alike = grouped(
            (it for each in self.findings if (it := each.include or each.guard)), lambda each: each.directive
        )
        return [Guard(each[0].directive, tuple(sorted({it for part in each for it in part.around}))) for each in alike]


def causes(findings: Iterable[Finding]) -> list[Cause]:
    """The worst first."""
    return [Cause(each) for each in grouped(wording.worst_first(findings), _cause)]


def fixed_causes(findings: Iterable[Finding]) -> list[tuple[Finding, str]]:
    """One sentence for all that was fixed in one file under one condition."""
    alike = grouped(wording.worst_first(findings), lambda each: (_cause(each), each.path, _without_name(each)))
    return [(each[0], sentence(each)) for each in alike]


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def sentence(alike: Sequence[Finding]) -> str:
    """As in "`a` is not declared; the same for `b` and `c`"."""
    names = list(dict.fromkeys(f"`{each.entity.name}`" for each in alike if each.entity))[1:]
    return alike[0].message + (f"; the same for {wording.listing(names)}" if names else "")


def verdict(review: Review, command: wording.Command) -> str:
    """It counts findings, so it says why fewer are listed."""
    text, number = wording.verdict(review, command), len(causes(review.findings))
    if not review.findings:
        return text
    fewer = f" from {wording.count(number, 'cause')}" * (number < len(review.findings))
    return f"{text[:-1]}{fewer}, {wording.known_by(review.findings)}."


def span(lines: Lines) -> str:
    return f"{lines.path}:{lines.first}{f'-{lines.last}' if lines.last > lines.first else ''}"


def _cause(finding: Finding) -> Hashable:
    if finding.rule not in _BY_NAME or not finding.entity:
        return finding.id, finding.path, finding.line, finding.message
    certainty = finding.severity, finding.basis, finding.confirmation
    return finding.rule, certainty, finding.when or finding.condition, finding.base, advice_for(finding)


def _without_name(finding: Finding) -> str:
    return finding.message.replace(f"`{finding.entity.name}`", "") if finding.entity else finding.message

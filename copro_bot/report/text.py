"""The terminal report. Findings are laid out as compilers do, so that editors can jump to them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from copro_bot.recipe.flags import advice_for
from copro_bot.report import causes, wording
from copro_bot.report.causes import Cause
from copro_bot.report.safe import clip, printable, printable_lines
from copro_bot.report.wording import Command
from copro_bot.results import Configuration, Finding, Recipe, Review

BRIEF_LINES = 5
SOURCE_WIDTH = 200
_ANSI = {"error": "1;31", "warning": "1;35", "note": "1;36", "good": "1;32", "bold": "1", "plain": ""}


def to_text(review: Review, command: Command, colour: bool, brief: bool) -> str:
    report = _Report(review, command, colour)
    lines = report.brief() if brief and not review.findings else report.full()
    return "".join(f"{line}\n" for line in lines)


def finding_lines(finding: Finding, colour: bool) -> Iterator[str]:
    return _Report(Review(), "scan", colour).cause(Cause([finding]))


@dataclass(frozen=True)
class _Report:
    review: Review
    command: Command
    colour: bool

    def paint(self, text: str, style: str = "plain") -> str:
        """All text from the review passes through here or through `printable_lines`."""
        text = printable(text)
        return f"\x1b[{_ANSI[style]}m{text}\x1b[0m" if self.colour and _ANSI[style] else text

    def full(self) -> Iterator[str]:
        for cause in causes.causes(self.review.findings):
            yield from self.cause(cause)
            yield ""
        for finding, sentence in causes.fixed_causes(self.review.fixed):
            where = f"{finding.path}:{finding.line}"
            yield f"{self.paint('fixed:', 'good')} {self.paint(f'{sentence} [{finding.rule}], was at {where}')}"
            yield self.paint(f"  when: {finding.when or finding.condition}")
        for item in self.review.skipped:
            size = f" ({wording.count(item.lines, 'line')})" if item.lines else ""
            yield f"{self.paint('skipped:', 'note')} {self.paint(f'{item.path}{size}: {item.reason}')}"
        for notice in wording.notices(self.review):
            yield f"{self.paint('notice:', 'note')} {self.paint(notice)}"
        yield self.headline()
        yield from self.ranking()

    def headline(self) -> str:
        verdict = self.paint(causes.verdict(self.review, self.command), "bold")
        return f"{verdict} {wording.coverage(self.review, self.command)}".rstrip()

    def cause(self, cause: Cause) -> Iterator[str]:
        finding = cause.first
        place = self.paint(f"{_place(finding)}:", "bold")
        severity = self.paint(f"{finding.severity}:", finding.severity)
        yield f"{place} {severity} {self.paint(f'{finding.message} [{finding.rule}]')}"
        yield from self.source(finding)
        for related, lines in cause.places:
            yield self.note(f"{related.path}:{related.line}", wording.related(related, lines))
        for other, sentence in cause.others:
            yield self.note(_place(other), f"same cause: {sentence}")
        yield self.paint(f"  when: {finding.when or finding.condition}")
        through = finding.compiled_in not in ("", finding.path)
        label = self.paint(f"  reproduce (compile {finding.compiled_in})" if through else "  reproduce")
        yield from _labelled(label, advice_for(finding), "    ")
        for guard in cause.guards:
            places = wording.listing([causes.span(each) for each in guard.around])
            yield self.paint(f"  mend with: `{guard.directive}` and `#endif` around {places}")
        if finding.confirmation:
            yield f"  {wording.CONFIRMATIONS[finding.confirmation]}{':' if finding.evidence else ''}"
        if finding.evidence:
            yield from (f"    {line}" for line in printable_lines(finding.evidence))

    def note(self, place: str, text: str) -> str:
        return f"{self.paint(f'{place}:', 'bold')} {self.paint('note:', 'note')} {self.paint(text)}"

    def source(self, finding: Finding) -> Iterator[str]:
        if not finding.source.strip():
            return
        number = f"{finding.line:>5}"
        yield f"{number} | {clip(printable(finding.source.rstrip().expandtabs(4)), SOURCE_WIDTH)}"
        indent = _width(printable(finding.source[: max(finding.column - 1, 0)].expandtabs(4)))
        if finding.column > 0 and indent < SOURCE_WIDTH:
            yield f"{' ' * len(number)} | {' ' * indent}{self.paint('^', 'good')}"

    def ranking(self) -> Iterator[str]:
        configurations = wording.worth_building(self.review)
        if configurations:
            yield "Build first:"
        for configuration in configurations:
            yield self.configuration(configuration)
            yield from _labelled("     build", advice_for(configuration), "       ")
        if configurations and (rest := wording.uncovered(self.review, self.command)):
            yield rest

    def configuration(self, configuration: Configuration) -> str:
        why = wording.why(configuration, self.review, self.command)
        line = self.paint(f"  {configuration.rank}. {wording.describe(configuration)}{f' ({why})' if why else ''}")
        if configuration.build:
            style = "good" if configuration.build == "pass" else "error"
            line += f" {self.paint(f'[{wording.BUILDS[configuration.build]}]', style)}"
        return line

    def brief(self) -> list[str]:
        """For the hook, when nothing was found. Each caveat has a line, and the ranking gets those that remain."""
        review = self.review
        caveats = []
        if review.skipped:
            first = review.skipped[0]
            example = f"{first.path}: {first.reason}{'; ...' if len(review.skipped) > 1 else ''}"
            caveats.append(self.paint(f"skipped: {wording.skipped_total(review)} ({example})"))
        if notices := wording.notices(review):
            caveats.append(self.paint(f"notice: {' '.join(notices)}"))
        configurations = wording.worth_building(review)
        if not (caveats or configurations or review.fixed):
            return []
        shown = configurations[: BRIEF_LINES - 1 - len(caveats)]
        headline = self.headline()
        if review.fixed:
            headline += f" Fixed: {wording.tally(review.fixed)}."
        if shown:
            cut = f" ({len(shown)} of {len(configurations)})" if len(shown) < len(configurations) else ""
            headline += f" Build first{cut}:"
        return [headline, *map(self.brief_configuration, shown), *caveats]

    def brief_configuration(self, configuration: Configuration) -> str:
        recipe = printable_lines(advice_for(configuration).text)
        line = self.configuration(configuration)
        return f"{line}: {recipe[0]}" if len(recipe) == 1 and recipe[0] else line


def _place(finding: Finding) -> str:
    return f"{finding.path}:{finding.line}:{max(finding.column, 1)}"


def _labelled(label: str, recipe: Recipe, indent: str) -> Iterator[str]:
    lines = printable_lines(recipe.text)
    form = "" if recipe.form in ("flags", "command") else f" ({printable(recipe.form)})"
    if len(lines) > 1:
        yield f"{label} with{form}:"
        yield from (indent + line for line in lines)
    elif lines[0]:
        yield f"{label} with{form}: {lines[0]}"


def _width(text: str) -> int:
    """Terminal cells, which differ from characters after a comment in Japanese, say."""
    if text.isascii():
        return len(text)
    from unicodedata import combining, east_asian_width

    return sum(0 if combining(char) else 2 if east_asian_width(char) in "WF" else 1 for char in text)

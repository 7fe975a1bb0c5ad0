"""The terminal report. Findings are laid out as compilers do, so that editors can jump to them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from copro_bot.recipe.flags import advice_for
from copro_bot.report import causes, wording
from copro_bot.report.causes import Cause
from copro_bot.report.safe import clip, printable, printable_lines
from copro_bot.report.wording import Command
from copro_bot.results import NOT_MEASURED, Configuration, Finding, Review

BRIEF_LINES = 5
IN_FULL, LISTED = 6, 30  # Causes. Those between have a line each.
_FEW = 6
_NOTES_A_CAUSE = 2
SOURCE_WIDTH = 200
_ANSI = {"error": "1;31", "warning": "1;35", "note": "1;36", "good": "1;32", "bold": "1", "plain": ""}


def to_text(review: Review, command: Command, colour: bool, brief: bool, is_whole: bool = False) -> str:
    report = _Report(review, command, colour, is_whole)
    lines = report.brief() if brief and not review.findings else report.full()
    return "".join(f"{line}\n" for line in lines)


def cause_lines(cause: Cause, colour: bool) -> Iterator[str]:
    return _Report(Review(), "scan", colour).cause(cause)


def one_line(cause: Cause) -> str:
    finding, more = cause.first, len(cause.findings) - 1
    return printable(
        f"{_place(finding)}: {finding.severity}: {finding.message} [{finding.rule}]{f' and {more} more' * bool(more)}"
    )


def left_out(number: int, noun: str) -> list[str]:
    return [f"... and {wording.count(number, f'more {noun}')}; --notes lists all."] * (number > 0)


@dataclass(frozen=True)
class _Report:
    review: Review
    command: Command
    colour: bool
    is_whole: bool = False

    def paint(self, text: str, style: str = "plain") -> str:
        """All text from the review passes through here or through `printable_lines`."""
        text = printable(text)
        return f"\x1b[{_ANSI[style]}m{text}\x1b[0m" if self.colour and _ANSI[style] else text

    def full(self) -> Iterator[str]:
        review, every = self.review, causes.causes(self.review.findings)
        in_full, listed, few = (len(every), len(every), None) if self.is_whole else (IN_FULL, LISTED, _FEW)
        yield self.headline()
        for cause in every[:in_full]:
            yield ""
            yield from self.cause(cause)
        yield from [""] * bool(every)
        yield from map(one_line, every[in_full:listed])
        yield from left_out(len(every) - listed, "cause")
        yield from self.ranking()
        for finding, sentence in (fixed := causes.fixed_causes(review.fixed))[:few]:
            where = f"{finding.path}:{finding.line}"
            yield f"{self.paint('fixed:', 'good')} {self.paint(f'{sentence} [{finding.rule}], was at {where}')}"
            yield self.paint(f"  when: {wording.when(finding)}")
        yield from left_out(len(fixed) - len(fixed[:few]), "fixed cause")
        for place in (skipped := wording.skipped_places(review, few and 2))[:few]:
            yield f"{self.paint('skipped:', 'note')} {self.paint(place)}"
        yield from left_out(len(skipped) - len(skipped[:few]), "skipped place")
        for notice in wording.notices(review):
            yield f"{self.paint('notice:', 'note')} {self.paint(notice)}"

    def headline(self) -> str:
        verdict = self.paint(causes.verdict(self.review, self.command), "bold")
        return f"{verdict} {wording.coverage(self.review, self.command)}".rstrip()

    def cause(self, cause: Cause) -> Iterator[str]:
        finding = cause.first
        place = self.paint(f"{_place(finding)}:", "bold")
        severity = self.paint(f"{finding.severity}:", finding.severity)
        yield f"{place} {severity} {self.paint(f'{finding.message} [{finding.rule}]')}"
        yield from self.source(finding)
        places, others = (each if self.is_whole else each[:_NOTES_A_CAUSE] for each in (cause.places, cause.others))
        for related, lines in cause.places[: len(places)]:
            yield self.note(f"{related.path}:{related.line}", wording.related(related, finding, lines))
        for other, sentence in cause.others[: len(others)]:
            yield self.note(_place(other), f"same cause: {sentence}")
        if rest := len(cause.others) - len(others):
            yield f"  and in {wording.count(rest, 'more place')}"
        yield self.paint(f"  when: {wording.when(finding)}")
        through = f" (compile {finding.compiled_in})" * (
            finding.compiled_in not in ("", finding.path) and not finding.command
        )
        yield from self.advice("  ", f"reproduce{through}", finding)
        for guard in cause.guards:
            spans = wording.listing([causes.span(each) for each in guard.around])
            yield self.paint(
                f"  mend with: `{guard.directive}` and `#endif` around {spans}"
                if guard.needs_end
                else f"  mend with: `{guard.directive}` before {spans}"
            )
        if finding.confirmation:
            yield f"  {wording.confirmation(finding)}{':' if finding.evidence else ''}"
        if finding.evidence:
            yield from (f"    {line}" for line in printable_lines(finding.evidence))
        if checked := wording.stand_in(finding):
            yield self.paint(f"  {checked}")

    def advice(self, indent: str, verb: str, item: Configuration | Finding) -> Iterator[str]:
        recipe = advice_for(item)
        label, lines = self.paint(indent + wording.lead_in(item, recipe.form, verb)), printable_lines(recipe.text)
        if len(lines) > 1:
            yield f"{label}:"
            yield from (f"{indent}  {line}" for line in lines)
        elif lines[0]:
            yield f"{label}: {lines[0]}"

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
        for number, configuration in enumerate(configurations, 1):
            yield self.configuration(number, configuration)
            yield from self.advice("     ", "build", configuration)
            if state := wording.state(configuration):
                yield self.paint(f"     {clip(state, SOURCE_WIDTH * 2)}")
        if configurations and (rest := wording.uncovered(self.review, self.command)):
            yield rest
        if passed := wording.passed(self.review):
            yield self.paint(passed)

    def configuration(self, number: int, configuration: Configuration) -> str:
        why = wording.why(configuration, self.review, self.command)
        line = self.paint(f"  {number}. {wording.describe(configuration)}{f' ({why})' if why else ''}")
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
        if notices := wording.notices(review, with_ranking=False):
            caveats.append(self.paint(f"notice: {' '.join(notices)}"))
        configurations, passed = [it for it in wording.worth_building(review) if not it.ci_job], wording.passed(review)
        if not (caveats or configurations or review.fixed or passed or review.partial):
            return []
        shown = configurations[: BRIEF_LINES - 1 - len(caveats)]
        headline = " ".join(filter(None, [self.headline(), self.paint(passed)]))
        if review.fixed:
            headline += f" Fixed: {wording.tally(review.fixed)}."
        if shown:
            cut = f" ({len(shown)} of {len(configurations)})" if len(shown) < len(configurations) else ""
            headline += f" Build first{cut}:"
        return [headline, *(self.brief_configuration(*each) for each in enumerate(shown, 1)), *caveats]

    def brief_configuration(self, number: int, configuration: Configuration) -> str:
        recipe, line = advice_for(configuration), self.configuration(number, configuration)
        text = printable_lines(recipe.text)
        state = wording.state(configuration) * (configuration.outcome_reason != NOT_MEASURED)
        how = f": {'compiler flags ' * (recipe.form == 'flags')}{text[0]}" if len(text) == 1 and text[0] else ""
        return line + how + self.paint(f" ({clip(state, SOURCE_WIDTH)})" * bool(state))


def _place(finding: Finding) -> str:
    return f"{finding.path}:{finding.line}:{max(finding.column, 1)}"


def _width(text: str) -> int:
    """Terminal cells, which differ from characters after a comment in Japanese, say."""
    if text.isascii():
        return len(text)
    from unicodedata import combining, east_asian_width

    return sum(0 if combining(char) else 2 if east_asian_width(char) in "WF" else 1 for char in text)

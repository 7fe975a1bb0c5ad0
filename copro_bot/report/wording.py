"""The sentences that several formats share. They are plain text; each format escapes them in its own way."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Literal, get_args

from copro_bot import results
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import ARGUMENT, macros_of
from copro_bot.results import (
    DEFAULT_BUILD,
    NOT_ASKED,
    NOTHING_CHANGED,
    Configuration,
    Finding,
    Options,
    RankingNotice,
    Related,
    Review,
    Severity,
    Skipped,
    without,
)

Command = Literal["check", "scan"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)

RULE_SUMMARIES = {
    "undeclared": "A name is used in a configuration that does not declare it",
    "undefined": "A name is declared and used, but its definition is compiled out",
    "duplicate": "A name is defined twice in some configuration",
    "unused": "Some configuration declares a name and never uses it",
    "uninitialized": "Some configuration reads a variable before it has a value",
    "null-dereference": "Some configuration dereferences a pointer that is still null",
    "leak": "Some configuration allocates memory and never frees it",
    "double-free": "Some configuration frees the same memory twice",
    "use-after-free": "Some configuration uses memory after freeing it",
    "arguments": "A call fits the function's signature in only some configurations",
    "syntax": "The code does not parse in some configuration",
    "dead-block": "No valid configuration compiles this block",
    "forbidden-include": "A header is included in a configuration that it refuses",
    "include": "Some configuration includes a header that is not there",
    "missing-return": "In some configuration a function ends without returning its value",
    "assert-effect": "An assertion has an effect, which is lost under NDEBUG",
    "type": "In some configuration an object is used as a pointer, or a pointer as an object",
    "compiler": "The compiler, the linker or the build tool gives a new error or warning",
}
RISKS = results.RISKS  # For the templates.
PARTICIPLES = {"declare": "declared", "assign": "assigned", "use": "used", "destruct": "freed"}
CONFIRMATIONS = {
    "confirmed": "confirmed by the compiler",
    "refuted": "the compiler does not agree",
    "unknown": "the compiler could not tell",
}
PROVED = "proved"
_MOST_NAMED = 4
_ALWAYS = "in every configuration"
PLAIN_CONDITIONS = (_ALWAYS, "in the default build")  # These are words, and no code.
BUILDS = {"pass": "build passed", "fail": "build failed"}
PARTIAL = "This review is partial: some of the code was not looked at."


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(parts: Sequence[str]) -> str:
    return " and ".join(parts) if len(parts) < 3 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=weight)


def weight(finding: Finding) -> tuple[int, ...]:
    """Lower for a worse finding, and among equals for one that is better known."""
    known = (finding.basis == PROVED, finding.confirmation == "confirmed", finding.basis in ("", "reachable"))
    return SEVERITIES.index(finding.severity), *(not each for each in known)


def tally(findings: Iterable[Finding], adjective: str = "") -> str:
    """For example, "1 new error and 2 new warnings"."""
    found = Counter(finding.severity for finding in findings)
    return listing([count(found[level], f"{adjective} {level}".strip()) for level in SEVERITIES if found[level]])


def selection(options: Options, quote: Callable[[str], str] = str, most: int | None = None) -> str:
    """For example, "USE_PROXY on and USE_TLS off"."""
    pairs = sorted(macros_of(options).items())
    if most and len(pairs) > most + 1:
        pairs.sort(key=lambda pair: not pair[1])  # What is turned on tells more.
    return _few([_setting(name, value, quote) for name, value in pairs], most)


def _few(parts: Sequence[str], most: int | None) -> str:
    return listing([*parts[:most], f"{len(parts) - most} more"] if most and len(parts) > most + 1 else parts)


def _setting(name: str, value: bool | int, quote: Callable[[str], str]) -> str:
    if isinstance(value, bool):
        return f"{quote(name)} {'on' if value else 'off'}"
    return quote(f"{name}={value}")


def when(finding: Finding) -> str:
    text = finding.when or finding.condition
    return _ALWAYS if text == "1" else text


def participle(place: Related, finding: Finding) -> str:
    """The JSON has one word for a declaration and a definition."""
    is_definition = place.operation == "declare" and finding.rule == "undefined"
    return "defined" if is_definition else PARTICIPLES[place.operation]


def related(place: Related, finding: Finding, lines: Sequence[int] = ()) -> str:
    guard = f", under #if {place.condition}" if is_guarded(place) else ""
    return f"{participle(place, finding)} here{further(lines)}{guard}"


def further(lines: Sequence[int]) -> str:
    return f" and on line{'s' * (len(lines) > 1)} {listing([*map(str, lines)])}" if lines else ""


def is_guarded(place: Related) -> bool:
    return place.condition not in ("", "1")


def describe(configuration: Configuration, quote: Callable[[str], str] = str) -> str:
    base = "the default" if configuration.base == DEFAULT_BUILD else quote(configuration.base)
    arguments = [quote(name[1:]) for name in configuration.switches if name.startswith(ARGUMENT)]
    platform = configuration.platform
    macros = {name: it for name, it in configuration.changes.items() if not (platform and is_platform(name))}
    # One switch may change a dozen macros.
    changes = listing(arguments) if arguments and len(macros) != 1 else selection(macros, quote, _MOST_NAMED)
    text = "".join(
        [base, f" on {_title(platform.name, quote)}" if platform else "", f", with {changes}" if changes else ""]
    )
    if configuration.name:
        text = f"{quote(configuration.name)}: {text}"
    return text if configuration.valid else f"{text} (not a valid configuration)"


def why(configuration: Configuration, review: Review, command: Command) -> str:
    shown = [finding for finding in review.findings if finding.id in configuration.findings]
    parts = [f"shows {tally(shown)}"] if shown else []
    if configuration.lines:
        parts.append(f"compiles {count(configuration.lines, _line(command))}")
    parts = [configuration.reason] if configuration.reason else parts
    if configuration.ci_job:
        parts.append(f"CI builds it in {configuration.ci_job}")
    return "; ".join(parts)


def _line(command: Command) -> str:
    return "changed line" if command == "check" else "line"


def verdict(review: Review, command: Command) -> str:
    new = "new" if command == "check" else ""
    if review.findings:
        return f"{tally(review.findings, new)}."
    stats = review.stats
    if review.partial:
        counted = command == "check" and stats.lines_skipped
        unread = f"{stats.lines_skipped:,} of {count(stats.lines, 'changed line')}" if counted else "some code"
        return f"Incomplete: {unread} went unchecked. Nothing{' new' if new else ''} was found in the rest."
    return (
        f"{'No new findings' if new else 'No findings'}{' in the code that was read' if stats.lines_skipped else ''}."
    )


def coverage(review: Review, command: Command) -> str:
    stats = review.stats
    total = count(stats.lines, _line(command))
    if stats.lines_outside_default:
        return f"The default configuration never compiles {stats.lines_outside_default:,} of {total}."
    if stats.lines_conditional:
        return f"The default compiles all {_line(command)}s, but options can leave out {stats.lines_conditional:,}."
    return ""


def uncovered(review: Review, command: Command) -> str:
    lines = review.stats.lines_uncovered
    return f"These configurations leave out {count(lines, _line(command))}." if lines else ""


def skipped_total(review: Review) -> str:
    files = count(len({item.path for item in review.skipped}), "file")
    lines = sum(item.lines for item in review.skipped)
    return f"{count(lines, 'line')} in {files}" if lines else files


def skipped_places(review: Review, most: int | None) -> list[str]:
    """The files that were left out whole for one reason share a line."""
    alike: dict[tuple[str, str], list[Skipped]] = {}
    for item in review.skipped:
        alike.setdefault((item.reason, item.path * bool(item.lines)), []).append(item)
    places = []
    for (reason, _), items in alike.items():
        size = f" ({count(lines, 'line')})" if (lines := sum(each.lines for each in items)) else ""
        places.append(f"{_few([each.path for each in items], most)}{size}: {reason}")
    return places


def notices(review: Review, with_ranking: bool = True) -> list[str]:
    is_ranked = with_ranking and bool(worth_building(review))
    told = [each for each in review.notices if is_ranked or not isinstance(each, RankingNotice)]
    return [PARTIAL, *told] if review.partial and review.findings else told  # Or else the verdict says so.


def worth_building(review: Review) -> tuple[Configuration, ...]:
    """What failed, and then what nobody has built. Nothing, if all that is left is to build the default as usual."""
    left = (it for it in review.configurations if it.outcome != "passed" or it.findings)
    items = [
        it for it in left if it.outcome_reason != NOTHING_CHANGED and (it.valid or it.outcome_reason in ("", NOT_ASKED))
    ]
    return tuple(items) if any(item.findings or item.build or not item.is_default for item in items) else ()


def passed(review: Review, quote: Callable[[str], str] = str) -> str:
    """One line for all that the real build compiled without a fault."""
    items = [each for each in review.configurations if each.outcome == "passed" and not each.findings]
    names = list(dict.fromkeys(_short(each, quote) for each in items))
    more = [f"and {len(names) - _MOST_NAMED} others"] * (len(names) > _MOST_NAMED + 1)
    return f"Passed with the real build: {'; '.join([*names[:_MOST_NAMED], *more] if more else names)}." * bool(names)


def _short(item: Configuration, quote: Callable[[str], str]) -> str:
    words = [quote(name[1:]) for name in item.switches if name.startswith(ARGUMENT)]
    own = " ".join(words) or selection(
        {name: it for name, it in item.changes.items() if not is_platform(name)}, quote, 1
    )
    base = quote(item.base) if item.base != DEFAULT_BUILD else ""
    return (
        " with ".join(filter(None, [_title(item.platform.name, quote) if item.platform else "", base, own]))
        or "the default"
    )


def _title(name: str, quote: Callable[[str], str]) -> str:
    """A saved review may be a stranger's."""
    return name if re.fullmatch(r"[\w -]+", name, re.ASCII) else quote(name)


def state(item: Configuration) -> str:
    """What is known of building it, where there is more to say than that nobody has."""
    if item.outcome == "untried" and item.outcome_reason not in ("", NOT_ASKED):
        return f"not tried here: {item.outcome_reason}"
    return ""


def known_by(findings: Sequence[Finding]) -> str:
    """How the worst of them are known."""
    severity = min(findings, key=weight).severity
    worst = [each for each in findings if each.severity == severity]
    if proved := sum(each.basis == PROVED for each in worst):
        noun = f"the {severity}{'s' * (len(worst) > 1)} "
        is_all = all(each.basis == PROVED for each in findings)
        return f"{f'{proved:,} of ' * (proved < len(worst))}{noun * (not is_all)}proved by the real build"
    is_confirmed = all(each.confirmation == "confirmed" for each in worst)
    return "confirmed by the compiler" if is_confirmed else "found by reading"


def confirmation(finding: Finding) -> str:
    return "proved by the real build" if finding.basis == PROVED else CONFIRMATIONS[finding.confirmation or "unknown"]


def stand_in(item: Configuration | Finding) -> str:
    platform = item.platform
    return (
        f"checked here with `{platform.checked_with}`; to repeat that, add `{platform.repeat}`"
        if platform and platform.checked_with
        else ""
    )


def lead_in(item: Configuration | Finding, form: str, verb: str) -> str:
    """Flags are no command, and must not look like one."""
    if form == "flags":
        return "compiler flags"
    where = f" on {item.platform.name}" if item.platform else ""
    return f"{verb}{where} with{'' if form == 'command' else f' ({form})'}"


def without_notes(review: Review) -> Review:
    """A note is in doubt, or needs a configuration that nobody builds, so there is nothing to act on."""
    notes = {each.id for each in review.findings if each.severity == "note"}
    fixed = tuple(each for each in review.fixed if each.severity != "note")
    return replace(without(review, notes, ""), fixed=fixed, notices=review.notices)

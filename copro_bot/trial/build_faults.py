"""What a change does to the build itself: a step that stops, and files that are compiled otherwise than before."""

from __future__ import annotations

import re

from copro_bot.builds.run.measured import Measured
from copro_bot.languages import CODE, SOURCES
from copro_bot.trial.blame import Subject
from copro_bot.trial.built import Built
from copro_bot.trial.diagnostics import Diagnostic
from copro_bot.trial.regions import guarded_lines
from copro_bot.trial.settling import is_missing_something

# The project's own words, with which it rules a configuration out.
_ON_PURPOSE = re.compile(
    r"\(message\)|Problem encountered|Assert failed|configure: error|:\d+: \*\*\* (?!missing|unterm|recipe)"
)
_NO_RULE = re.compile(r"No rule to make target '([^']+)'|'([^']+)', needed by .*no known rule")
_MOST_REBUILT = 8
_MOST_MACROS = 12


def build_fault(measured: Measured, subject: Subject, is_plain: bool) -> Diagnostic | None:
    """At the build file, if the change may be to blame. The base has yet to be asked."""
    failure, files = measured.failure, subject.changes[0].files
    if is_missing_something(failure) or (_ON_PURPOSE.search(failure) and not is_plain):
        return None
    changed = [each for each in files if each.new in measured.read and not (each.new or "").endswith(CODE)]
    if wanted := _NO_RULE.search(failure):
        # Only a name that the change touches, since a step that was merely recorded leaves no side outputs.
        stem = (wanted[1] or wanted[2]).rpartition("/")[2].partition(".")[0]
        lines = ((each.new or "", line) for each in changed for line in subject.lines_of(each.new or ""))
        place = next((it for it in lines if stem in subject.head.line(*it)), None)
        if not place and any(f"/{stem}." in f"/{each.old}" for each in files if each.old and each.old != each.new):
            naming = (path for path in measured.read if not path.endswith(CODE) and stem in subject.head.text(path))
            place = next(((it, subject.head.text(it).partition(stem)[0].count("\n") + 1) for it in naming), None)
    else:
        named = ((path, int(line)) for path, line in re.findall(r"([\w./+-]+):(\d+)", failure))
        place = next((each for each in named if each[0] in measured.read), None)
        place = place or next(((each.new or "", (*subject.lines_of(each.new or ""), 1)[0]) for each in changed), None)
    return Diagnostic(*place, 0, "error", failure, "") if place else None


def rebuilt(head: Built, base: Built, default: Measured | None) -> tuple[list[str], list[str]]:
    """The files that are compiled otherwise than before, and those that no longer are. The default's own come last."""
    new, old = head.measured, base.measured
    if new is old:
        return [], []
    tracked = [path for path in new.by_source if path in head.catalogue.tree.files]
    added = [path for path in tracked if path not in old.by_source]
    macros = list(new.differences(old))[:_MOST_MACROS]
    headers = [
        path.rpartition("/")[2]
        for path, text in new.generated.items()
        if _code(text) != _code(old.generated.get(path, ""))
    ]
    testing = sorted(head.catalogue.tree.search([*macros, *headers], SOURCES)) if macros or headers else []

    def flags(measured: Measured, path: str) -> set[str]:
        return {word for unit in measured.by_source[path] for word in unit.words if '"' not in word}

    altered = [path for path in tracked if path in old.by_source and flags(new, path) != flags(old, path)]
    altered.sort(key=lambda path: bool(default and path in default.by_source))
    dropped = [path for path in old.by_source if path not in new.by_source and path in base.catalogue.tree.files]
    groups = added, list(filter(head.builds, testing)), altered
    return [path for group in groups for path in group[:_MOST_REBUILT]], dropped[:_MOST_REBUILT]


def _code(header: str) -> list[str]:
    """Without its directives, which differ in each version number."""
    return [line for _, line, _ in guarded_lines(header) if line and line[0] != "#"]

"""Candidates that the ranking did not give. They come from what the real builds have shown so far."""

from __future__ import annotations

import itertools
import posixpath
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial

from copro_bot.builds.run import switches
from copro_bot.builds.run.cross import compiler_for
from copro_bot.builds.run.measured import Measured
from copro_bot.builds.targets import TARGETS, Target, target_of
from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, DOCUMENT_ENDINGS, may_be_build_file
from copro_bot.logic.cond import Atom
from copro_bot.logic.expression import parse_condition
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import ARGUMENT, satisfies
from copro_bot.results import Configuration, Options
from copro_bot.run import Cache
from copro_bot.settings import Settings
from copro_bot.trial import platforms
from copro_bot.trial.blame import Subject
from copro_bot.trial.candidates import Candidate
from copro_bot.trial.regions import Region
from copro_bot.trial.settling import Settler, systems_of

_MOST_NEAR_A_CHANGE = 4
_FEW_SWITCHES = 8  # A build with no more has them all flipped.
_MOST_UNSEEN = 4
_MOST_TESTED = 10


def build_files(subject: Subject) -> list[str]:
    paths = (path for file in subject.changes[0].files for path in (file.old, file.new) if path)
    return [path for path in paths if may_be_build_file(path) or not path.endswith(DOCUMENT_ENDINGS)]


def for_build_files(
    subject: Subject, default: Measured, settler: Settler, found: Sequence[Candidate]
) -> Iterator[Candidate]:
    """Each other system whose files changed, and the switches near the changed lines of this one's."""
    files, setup = [each for each in subject.changes[0].files if each.new], found[0].setup
    for other in systems_of([each.new or "" for each in files], settler.usual):
        if other.system != setup.system:
            item = Configuration(0, 0, {}, base=other.system.lower(), reason="its build files changed")
            yield Candidate(item, other, is_urgent=True)
    distances: dict[str, int] = {}
    for file in (each for each in files if each.new in default.read and systems_of([each.new or ""], [setup])):
        lines, text = (line - 1 for line in subject.lines_of(file.new or "")), subject.head.text(file.new or "")
        distances |= dict.fromkeys(default.switches if len(default.switches) <= _FEW_SWITCHES else (), 1000)
        distances |= switches.around(lines, default.switches, text)
    # A fragment that only some builds include.
    unread = (path for path in build_files(subject) if path not in default.read and not path.endswith(CODE))
    if names := [posixpath.basename(path) for path in unread]:
        distances |= dict.fromkeys(switches.near(names, default.switches, settler.texts(default, setup.system))[:2], 0)
    most = _FEW_SWITCHES if len(default.switches) <= _FEW_SWITCHES else _MOST_NEAR_A_CHANGE
    for position, argument in enumerate(sorted(distances, key=distances.__getitem__)[:most]):
        yield from _flipping(argument, found, "it is near the change in the build files", is_urgent=position < 2)


def for_unseen_code(
    subject: Subject, default: Measured, settler: Settler, found: Sequence[Candidate], predefined: Collection[str]
) -> Iterator[Candidate]:
    """For changed lines that no build has compiled yet, where the reading could not tell or was wrong."""
    setup = found[0].setup
    tried = {attempt.unit for each in found for attempt in each.attempts} | {it for each in found for it in each.seen}
    unbuilt = [path for path in subject.files.sources if path not in tried]
    for path in unbuilt[:_MOST_UNSEEN]:
        stem = posixpath.splitext(posixpath.basename(path))[0]
        names = [path, posixpath.basename(path), f"{stem}.o", f"{stem}.lo", f"{posixpath.splitext(path)[0]}.o"]
        near = switches.near(names, default.switches, settler.texts(default, setup.system))
        for argument in near[:2]:
            yield from _flipping(argument, found, f"it may build {path}", is_urgent=argument == near[0])
    unseen = [it for it in subject.regions if it.path not in unbuilt and not any(it.is_in(each.seen) for each in found)]
    needs = {tuple(wanted.items()): region for region in unseen if (wanted := _needs(region, default, predefined))}
    for pairs, region in list(needs.items())[:_MOST_UNSEEN]:
        options, target = dict(pairs), target_of(dict(pairs))
        wanted = {name: value for name, value in pairs if not is_platform(name)}
        platform = target.name if target else ""
        is_known = any(each.setup.platform == platform and wanted.items() <= each.wanted.items() for each in found)
        if not is_known and (target or len(wanted) == len(options)):
            item = Configuration(0, 0, options, changes=options, reason=f"it compiles {region.path}:{region.lines[0]}")
            yield Candidate(item, setup.on(platform), wanted, is_urgent=True)


def for_platforms(
    subject: Subject, settings: Settings, named: Sequence[str], cache: Cache | None, found: Sequence[Candidate]
) -> Iterator[Candidate]:
    """Many faults of a platform are on a line under no `#if`. Those that the change is exposed to come first."""
    setup, available = found[0].setup, [each for each in TARGETS.values() if compiler_for(each)]
    if not available or not subject.files.changed or setup.system in ("Kconfig", "Settings"):
        return
    words = {word for file in subject.files.changed for word in subject.files.words(file.new or "")}
    lines = [subject.head.line(each.new or "", line) for each in subject.files.changed for line in each.lines[:200]]
    exposed = [each for each in available if platforms.is_exposed(each, words, lines)]
    targets = [TARGETS[name] for name in named] or platforms.supported(subject.head, settings, cache)
    # It is the same system, so a project need not say that it runs there.
    targets += [
        it for it in exposed if it.name == "x86" and it not in targets and settings.platforms is None and not named
    ]
    for target in sorted((each for each in targets if each in available), key=lambda each: each not in exposed):
        if not any(each.setup == setup.on(target.name) and (each.item.rank or not each.findings) for each in found):
            yield Candidate(_on(target), setup.on(target.name), is_urgent=bool(named))


def _on(target: Target) -> Configuration:
    changes = dict([next(iter(target.macros.items()))])
    return Configuration(0, 0, target.macros, changes=changes, reason="the project supports it")


def _flipping(argument: str, found: Sequence[Candidate], reason: str, is_urgent: bool) -> Iterator[Candidate]:
    setup = found[0].setup.with_arguments(argument)
    if all(each.setup != setup for each in found):
        item = Configuration(0, 0, {}, switches={ARGUMENT + argument: True}, reason=reason)
        yield Candidate(item, setup, is_urgent=is_urgent)


def _needs(region: Region, default: Measured, predefined: Collection[str]) -> Options:
    """The fewest macros to flip, from the real default, for its conditionals to hold."""
    with suppress(Unreadable):
        cond = parse_condition(" && ".join(f"({each})" for each in region.guards) or "1")
        names = sorted(name for name in cond.names if name.isidentifier())[:_MOST_TESTED]
        usual = {name: default.gives(name, True) or name in predefined for name in names}
        for flips in (each for count in (1, 2) for each in itertools.combinations(names, count)):
            values = usual | {name: not usual[name] for name in flips}
            if cond.evaluate(partial(_holds, values)):
                return {name: values[name] for name in flips}
    return {}


def _holds(values: Options, atom: Atom) -> bool:
    return satisfies(values.get(atom.name, False), atom)

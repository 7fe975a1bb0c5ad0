"""What `--prove` will try, in order. The model is asked here, so that the search needs none and can use threads."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from copro_bot.builds.command import Setup
from copro_bot.builds.run.drivers import DRIVERS
from copro_bot.builds.targets import target_of
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import PROBE, UNKNOWN, macros_of
from copro_bot.recipe.description import Choice
from copro_bot.recipe.flags import compiler_flags
from copro_bot.recipe.recipes import Recipes, settable
from copro_bot.results import DEFAULT_BUILD, Configuration, Finding, Options, Review
from copro_bot.settings import Settings
from copro_bot.severity.table import Basis
from copro_bot.trial.attempt import Attempt
from copro_bot.trial.verdicts import Judgement

URGENT = 3  # How many of the ranked ones the hook will configure. It tries the others where they are stored.
_MOST_OF_NOTES = 4
_OF_THE_BASE = "it compiles the change as it is"


@dataclass(eq=False)
class Candidate:
    item: Configuration  # Its rank is 0 where the ranking did not give it.
    setup: Setup
    wanted: Options = field(default_factory=dict)  # The macros that the build has to give.
    is_urgent: bool = False
    findings: list[Finding] = field(default_factory=list)  # To be judged in it.
    probed: Collection[str] = ()  # Those of the wanted that may hang on what this machine has.
    is_of_other_target: bool = False  # The findings' file is built only when its target is named.

    problem: str = ""  # Why it was not tried.
    is_refused: bool = False  # The build's own files refuse it.
    lacking: Options = field(default_factory=dict)  # The wanted macros that no switch gave.
    attempts: list[Attempt] = field(default_factory=list)
    judgements: dict[str, Judgement] = field(default_factory=dict)
    seen: dict[str, set[int]] = field(default_factory=dict)  # The lines of the changed files that it compiled.

    def take(self, other: Candidate) -> None:
        """The results of a copy."""
        self.setup, self.problem, self.lacking = replace(other.setup, seeded_by=None), other.problem, other.lacking
        self.attempts, self.seen = other.attempts, other.seen


def candidates(review: Review, recipes: Recipes, usual: Setup, is_change: bool) -> list[Candidate]:
    """The default, the errors, the top of the ranking, the warnings nearest the default, the rest, and a few notes."""
    plain = next((each for each in review.configurations if each.is_default), None)
    found = [Candidate(plain or Configuration(0, 0, {}), usual, is_urgent=True)]
    alarms = [each for each in review.findings if each.severity != "note"]
    notes = [each for each in review.findings if each.severity == "note" and is_change][:_MOST_OF_NOTES]
    ranked = [each for each in review.configurations if each.valid and each is not plain and is_change]
    if ranked and ranked[0].base != DEFAULT_BUILD and not any(_is_base_of(each, ranked[0]) for each in ranked[:URGENT]):
        # What the default is to one project, the board that compiles the change is to another.
        ranked.insert(0, Configuration(0, 0, {}, base=ranked[0].base, board=ranked[0].board, reason=_OF_THE_BASE))
    errors = [each for each in alarms if each.severity == "error"]
    warnings = sorted((each for each in alarms if each.severity != "error"), key=_distance)
    top = [each for each in ranked if each.rank <= URGENT]
    subjects: list[Finding | Configuration] = [*errors, *top, *warnings, *ranked[len(top) :], *notes]
    for subject in subjects:
        is_urgent = subject.severity != "note" if isinstance(subject, Finding) else subject.rank <= URGENT
        if not (candidate := _candidate(subject, recipes, usual, is_urgent)):
            continue
        # Another platform's first configure takes long, so the hook waits only if the change seems to need it.
        if candidate.setup.platform and not (candidate.findings or review.stats.lines_outside_default):
            candidate.is_urgent = False
        alike = (
            it
            for it in found
            if (it.setup, it.wanted, it.is_of_other_target)
            == (candidate.setup, candidate.wanted, candidate.is_of_other_target)
        )
        if candidate.findings and (twin := next(alike, None)):
            twin.findings += candidate.findings
            twin.is_urgent |= candidate.is_urgent
        else:
            found.append(candidate)
    return found


def _distance(finding: Finding) -> tuple[bool, int]:
    """This machine can seldom settle what needs another."""
    return finding.basis == Basis.UNUSUAL_MACHINE.label, len(finding.switches)


def _is_base_of(item: Configuration, other: Configuration) -> bool:
    return item.base == other.base and item.is_plain


def _candidate(subject: Finding | Configuration, recipes: Recipes, usual: Setup, is_urgent: bool) -> Candidate | None:
    choice, own = Choice.of(subject), recipes.within(subject.base)
    model, changes = own.model, choice.options if choice.changes is None else choice.changes
    setup = recipes.describe(choice).setup if own.usual else _without_reading(usual, changes)
    if setup and recipes.usual and setup.command == recipes.usual.command != usual.command:
        # The build that was read does not configure here. Another system has other switches.
        setup = (
            replace(setup, command=usual.command) if setup.system == usual.system else _without_reading(usual, changes)
        )
    if setup is None or setup.system not in DRIVERS:
        return None
    wanted = {
        name: value
        for name, value in macros_of(choice.options).items()
        if not is_platform(name) and (name in changes or name in model.macros.bodies or model.is_kconfig(name))
    }
    foreign = {} if setup.platform else {name: on for name, on in changes.items() if on and is_platform(name)}
    wanted |= foreign
    atoms = {name: {atom for at in model.macros.bodies.get(name, {}).values() for atom in at.names} for name in wanted}
    is_unusual = any(on and name.startswith((PROBE, UNKNOWN)) for name, on in choice.switches.items())
    probed = {name for name in wanted if is_unusual or (wanted[name] and any(it[0] == PROBE for it in atoms[name]))}
    probed |= foreign.keys()
    if isinstance(subject, Configuration):
        if setup.platform:  # Its own configure step knows better what the platform has.
            wanted = {name: on for name, on in wanted.items() if not any(it[0] == PROBE for it in atoms[name])}
        return Candidate(subject, setup, wanted, is_urgent, probed=probed)
    units = (subject.compiled_in or subject.path,)
    item = Configuration(
        0,
        0,
        subject.witness,
        changes=changes,
        base=subject.base,
        switches=subject.switches,
        board=subject.board,
        units=units,
    )
    is_of_other_target = any(each.target for each in model.programs.compiling(units[0]))
    return Candidate(item, setup, wanted, is_urgent, [subject], probed, is_of_other_target)


def _without_reading(usual: Setup, changes: Options) -> Setup | None:
    target = target_of(changes)
    if not target and any(map(is_platform, changes)):
        return None
    flags = compiler_flags({name: value for name, value in settable(changes).items() if value is not False})
    return replace(usual, flags=tuple(flags), platform=target.name if target else "")


def usual_setups(recipes: Recipes, settings: Settings) -> list[Setup]:
    """The default of each build system that the tree has. That of the reading, or of the settings, comes first."""
    files, read = recipes.tree.files, recipes.usual
    found = {DRIVERS[read.system]: read} if read and read.system in DRIVERS else {}
    is_chosen = settings.build_system or (read and read.system in ("Settings", "Kconfig"))
    for system, driver in DRIVERS.items():
        is_wanted = settings.build_system == system.lower() if is_chosen else True
        if driver not in found and is_wanted and any(path in files for path in driver.entries):
            setup = Setup(system, driver.command, () if found else settings.build_arguments)
            found[driver] = _with_autoconf(setup, files) if system == "Autoconf" else setup
    if DRIVERS["configure"] in found and not ("configure.ac" in files or "configure.in" in files):
        found = {driver: it for driver, it in found.items() if it.system != "Make" or it is read}  # It is the script's.
    return list(found.values())


def _with_autoconf(setup: Setup, files: Collection[str]) -> Setup:
    if "configure" not in files:
        setup = replace(setup, command=setup.command._replace(configure="autoreconf -i && ./configure"))
    is_generated = "configure.ac" in files or "configure.in" in files
    return replace(setup, system="Automake" if "Makefile.am" in files else "Autoconf" if is_generated else "configure")

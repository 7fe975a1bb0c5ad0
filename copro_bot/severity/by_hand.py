"""Evidence that nobody would pass a macro by hand, although no build file forbids it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from copro_bot.builds.board_atoms import arms_of
from copro_bot.builds.together import board_of, macros_of
from copro_bot.logic.cond import TRUE, any_of, defined
from copro_bot.model.platforms import is_platform, is_probe
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.source import Directive, Group
from copro_bot.program.corpus import Corpus
from copro_bot.rules.fault import Fault, Subject
from copro_bot.syntax.units import units_of


def doubt(subject: Subject, fault: Fault, corpus: Corpus) -> str | None:
    """The reason, if the fault needs such a macro. Without a build, every macro is passed by hand."""
    if not subject.file.translation.project.model.build:
        return None
    if mixed := _mixed_alternatives(subject, fault):
        return f"if anyone passes both {mixed[0]} and {mixed[1]}, between which the builds choose"
    if mixed := _two_systems(subject, fault):
        return f"if anyone passes {mixed[0]} with {mixed[1]}, although each stands for a system of its own"
    if name := _never_probed(subject, fault):
        return f"if anything defines {name}, which the build never checks for"
    if name := _known_to_one_header(subject, fault, corpus):
        return f"if anyone passes {name}, which only {fault.related[0].path} knows"
    return None


def _two_systems(subject: Subject, fault: Fault) -> tuple[str, str] | None:
    """One macro is the build's name for a system. No build sets the other, and a chain tests it only after the first.

    A macro that is tested first is different: it may be meant to overrule the system.
    """
    project = subject.file.translation.project
    conditions = {name: any_of(project.model.macros.bodies.get(name, {}).values()) for name in fault.condition.names}
    systems = [name for name, where in conditions.items() if where.names and all(map(is_platform, where.names))]
    if not systems:
        return None
    unknown = [name for name in conditions if name.isidentifier() and not project.model.option(name)]
    for name in sorted(name for name in unknown if not is_platform(name) and not project.is_in_build_files(name)):
        for system in sorted(systems):
            needs_both = not subject.space.possible(fault.condition - (defined(name) & defined(system)))
            if needs_both and any(order[0] == system for order in _chains(subject, name, system)):
                return name, system
    return None


def _never_probed(subject: Subject, fault: Fault) -> str | None:
    """It is named like the answer to a check and taken to be on, but neither the build nor the code gives it."""
    unit = subject.file.translation
    probes = (name for name in sorted(fault.condition.names) if is_probe(name) and subject.space.default(name))
    unset = (name for name in probes if not (unit.project.model.option(name) or name in unit.table))
    unknown = (name for name in unset if not unit.project.is_in_build_files(name))
    return next((name for name in unknown if not subject.space.possible(fault.condition - defined(name))), None)


def _known_to_one_header(subject: Subject, fault: Fault, corpus: Corpus) -> str | None:
    """As with a setting of a copied library: it takes a declaration away, and nothing else allows for that."""
    unit, header = subject.file.translation, fault.related[0].path if fault.related else fault.path
    if fault.rule != "undeclared" or header == fault.path or not corpus.is_small:
        return None

    def is_private(name: str) -> bool:
        is_offered = name in unit.defaults or unit.project.model.option(name) or name == "NDEBUG"
        if is_offered or is_platform(name) or not name.isidentifier() or subject.space.default(name):
            return False
        return corpus.holding([name]) == [header] and not unit.project.is_in_build_files(name)

    private = set(filter(is_private, fault.condition.names))
    without = fault.condition.assume(lambda atom: False if atom.name in private else None)
    return min(private) if private and not subject.space.possible(without) else None


def _mixed_alternatives(subject: Subject, fault: Fault) -> tuple[str, str] | None:
    """The fault needs a build's own macro, which its function tests, and one that other builds pass in its place."""
    model = subject.file.translation.project.model
    foreign = sorted(fault.condition.names & model.passed_by_others)
    unit = units_of(subject.file.walk).at(subject.file.source.span(fault.line)[0]) if foreign else None
    if not unit or not model.build or fault.path != subject.file.path:
        return None
    near = lexer.words(subject.file.source.blanked[unit.start : unit.end])
    builds = model.read_together or [model.build]
    unmixed, pairs = TRUE, []
    for (where, _), build in zip(arms_of(list(map(board_of, builds))), builds, strict=True):
        own = {name for name, bodies in macros_of(build).items() if bodies}
        for name in (name for name in foreign if name not in own):
            rival = next((each for each in sorted(own & near) if _are_alternatives(subject, name, each)), None)
            if rival and subject.space.possible(fault.condition, where & defined(name)):
                unmixed -= where & defined(name)
                pairs.append((name, rival))
    return pairs[0] if pairs and not subject.space.possible(fault.condition, unmixed) else None


def _are_alternatives(subject: Subject, one: str, other: str) -> bool:
    """No build has both, and they are tested in different arms of some `#if`."""
    unit = subject.file.translation
    if any(table.get(one) and table.get(other) for table in map(macros_of, unit.project.model.alongside)):
        return False
    return any(_chains(subject, one, other))


def _chains(subject: Subject, one: str, other: str) -> Iterator[tuple[str, str]]:
    """The order of the two in each `#if` chain that gives each an arm of its own."""
    sources = (each.source for each in subject.file.translation.inclusions if {one, other} <= each.source.tested)
    for group in (group for source in sources for group in _groups(source.items)):
        arms = [{one, other} & lexer.words(arm.opening.text) for arm in group.arms]
        if {one} in arms and {other} in arms:
            yield (one, other) if arms.index({one}) < arms.index({other}) else (other, one)


def _groups(items: Sequence[Directive | Group]) -> Iterator[Group]:
    for group in items:
        if isinstance(group, Group):
            yield group
            yield from (inner for arm in group.arms for inner in _groups(arm.items))

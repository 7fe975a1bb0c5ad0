"""From faults to findings: one for each entity and scope, with a condition to read and a witness to build."""

from __future__ import annotations

import hashlib
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple, cast

from copro_bot.builds.board_atoms import board_in
from copro_bot.builds.known.ci import KnownBuilds
from copro_bot.builds.together import board_of
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, all_of, any_of, defined, shorthand
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import ARGUMENT, BOARD, BUILD, PROBE, macros_of, switches_of
from copro_bot.model.space import Space
from copro_bot.origins import files
from copro_bot.origins.macros import on_host
from copro_bot.origins.names import asks_for_port
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor.project import Project
from copro_bot.program.examine import Outcome
from copro_bot.results import Finding, Options, Related, Severity, Skipped
from copro_bot.rules.fault import Fault
from copro_bot.runtime.deadline import within
from copro_bot.severity import boards
from copro_bot.severity.conditions import in_macros, in_switches
from copro_bot.severity.reach import by_witness
from copro_bot.severity.table import SEVERITIES, verdict

_IGNORE = re.compile(r"copro:\s*ignore(?:\[([^\]]*)\])?")
OUT_OF_TIME = "the time budget ran out"
_FEW_CONDITIONS = 4
_MOST_SWITCHES = 2
_FEW_SWITCHES = 20  # With more, there are too many pairs for a project to keep each of them building.
_MANY_NAMES = 8
_MANY_FILES = 6
_FEW_FILES = 20


class Identity(NamedTuple):
    """No line number, so that moved code is not new."""

    path: str
    within: str
    name: str
    rule: str

    @property
    def id(self) -> str:
        return hashlib.sha256("\0".join(self).encode(errors="replace")).hexdigest()[:16]


@dataclass
class Group:
    """The faults that are one finding."""

    identity: Identity
    faults: list[Fault]
    outcome: Outcome
    project: Project
    space: Space
    is_old: bool = False  # No change under review brought it in.

    @cached_property
    def condition(self) -> Cond:
        return union(fault.condition for fault in self.faults)

    @property
    def is_fatal(self) -> bool:
        return _rank(self.faults[0]) == 0


class Precedent(NamedTuple):
    """An error that the reading finds before the change too."""

    name: str
    condition: Cond
    path: str  # Empty for a link error, which is the same from whichever file.


def _rank(fault: Fault) -> int:
    return verdict(fault.severity, fault.reasons).rank


def union(conds: Iterable[Cond]) -> Cond:
    """One diagram of many unrelated conditions would be huge."""
    distinct = list(dict.fromkeys(conds))
    if len(distinct) <= _FEW_CONDITIONS:
        return any_of(distinct)
    return reduce(lambda whole, cond: shorthand(whole | shorthand(cond)), distinct, FALSE)


def grouped(outcomes: Iterable[Outcome], project: Project) -> dict[Identity, Group]:
    groups: dict[Identity, Group] = {}
    for outcome in outcomes:
        space = outcome.terms.space(project.model)
        for fault in outcome.faults:
            identity = Identity(fault.path, fault.within, fault.entity.name if fault.entity else "", fault.rule)
            groups.setdefault(identity, Group(identity, [], outcome, project, space)).faults.append(fault)
    return groups


def described(
    groups: Iterable[Group], describe: Callable[[Group], tuple[Finding, Cond] | None], deadline: float
) -> tuple[tuple[Finding, Cond], ...]:
    """Errors go first, and no group may take more than half of the time that is left for all."""
    ordered = sorted(groups, key=lambda group: min(map(_rank, group.faults)))
    halfway = ((group, deadline if group is ordered[-1] else (time.time() + deadline) / 2) for group in ordered)
    return in_order(each for group, limit in halfway for each in _in_time(group, describe, limit))


def _in_time(
    group: Group, describe: Callable[[Group], tuple[Finding, Cond] | None], deadline: float
) -> Sequence[tuple[Finding, Cond] | None]:
    try:
        group.space.renew()
        if found := within(deadline, lambda: [describe(group)]):
            return found
        reason = OUT_OF_TIME
    except Unreadable as error:
        reason = str(error)
    fault = group.faults[0]
    group.outcome.skipped.append(Skipped(fault.path, 1, f"line {fault.line}: {fault.message}, perhaps, but {reason}"))
    return ()


def finding(
    group: Group, cond: Cond, broken: Cond = FALSE, before: Sequence[Precedent] = (), beside: Sequence[Group] = ()
) -> tuple[Finding, Cond] | None:
    """For the part `cond` of the group. Where `broken` holds, so much fails that nobody builds.

    `beside` are the other groups that may show as much.
    """
    project, space = group.project, group.space
    faults = [each for each in group.faults if not is_ignored(project, each) and space.possible(each.condition & cond)]
    chosen = project.settings.severities.get(group.identity.rule)
    if not faults or chosen == "off" or project.settings.excludes(group.identity.path):
        return None
    if group.identity.rule == "undeclared" and len(group.faults) > 1 and not space.possible(~group.condition):
        return None  # Its uses add up to every build, which is the compiler's job or our misreading.
    cond &= TRUE if len(faults) == len(group.faults) else union(each.condition for each in faults)
    faults.sort(key=lambda each: (_rank(each), each.line, each.column))
    same = union(each.condition for each in before if each.name == group.identity.name)
    wishes = (~broken, ~same, ~union(each.condition for each in before))
    sound = (each for wish in reversed(wishes) for each in faults if space.possible(each.condition & cond, wish))
    fault = next((each for each in sound if _rank(each) == _rank(faults[0])), faults[0])
    mild = (*wishes, fault.certain) if fault.uncertain is not None else wishes
    shown, witness = _preferred(space, fault.condition & cond, (fault.usual, *wishes, fault.certain), mild)
    build = board_in(witness, list(map(board_of, project.model.read_together)))
    reasons = [
        *fault.reasons,
        *(fault.uncertain if fault.uncertain and not space.holds(fault.certain, witness) else ()),
        *by_witness(
            _decided_by_build(fault, witness, group.outcome.terms.defaults),
            project.model,
            build.name if build else "",
            group.outcome.home,
        ),
        *map(Why.OTHER_MACHINE, sorted(project.model.machine_options.intersection(space.changes(witness)))),
        *_far(group, fault.condition, witness),
        *[Why.BY_DEFAULT()] * _fails_by_default(group, fault),
        *[Why.BROKEN()] * space.holds(broken, witness),
        *(_old(group, witness, _preferred(space, fault.condition & cond, (fault.usual,))[1], before) if before else ()),
    ]
    if verdict(fault.severity, reasons).severity == "error":
        reasons += _with_many(group, witness, beside)
    found = verdict(fault.severity, reasons, cast(Severity | None, chosen))
    source, exact = project.source(fault.path), in_macros(space, cond)
    result = Finding(
        id=group.identity.id,
        rule=fault.rule,
        severity=cast(Severity, chosen) if chosen and fault.rule == "dead-block" else found.severity,
        entity=fault.entity,
        path=fault.path,
        line=fault.line,
        column=fault.column,
        message=found.message(fault.message),
        stated=fault.message,
        condition=exact,
        witness=macros_of(space.to_set(witness)),
        switches=switches_of(witness),
        changes=macros_of(space.changes(witness)),
        base=project.model.base,
        when=in_switches(project.model, space, cond, witness, exact),
        basis=found.basis.label,
        related=tuple(Related(*place[:3], in_macros(space, place.condition)) for place in fault.related),
        source=source.line_text(fault.line),
        within=fault.within,
        compiled_in=group.outcome.home if fault.path == group.outcome.path else fault.path,
    )
    terms = group.outcome.terms
    return boards.named(result, space, cond, terms, project), shown & terms.when_built


def _decided_by_build(fault: Fault, witness: Options, defaults: Options) -> Options:
    """A compiler's warning stands for any setting that a header offers, whatever some build file does with it."""
    return {name: value for name, value in witness.items() if fault.severity == "error" or name not in defaults}


def _fails_by_default(group: Group, fault: Fault) -> bool:
    """In a scan. A project of some size has a default build that works."""
    model = group.project.model
    is_large = model.build is not None and sum(len(each.sources) for each in model.build.programs) > _FEW_FILES
    is_old_error = group.is_old and fault.severity == "error" and model.is_exact(group.outcome.home)
    return is_large and is_old_error and group.space.holds(fault.condition, {})


def _old(group: Group, witness: Options, plainest: Options, before: Sequence[Precedent]) -> Iterator[Reason]:
    """An old finding may be our own mistake, and so excuses only itself: the same name, file and options.

    The witness avoids the old findings where it can, and `plainest` does not.
    """
    project, name, space = group.project, group.identity.name, group.space
    hit, near = ([each for each in before if space.holds(each.condition, it)] for it in (witness, plainest))
    if any(each.name == name and each.path == group.identity.path for each in hit):
        yield Why.SAME_BEFORE()
    elif any(each.name == name for each in near):  # Few uses were read, and a witness that avoids them may hit others.
        yield Why.BROKEN_BEFORE(name)
    elif hit:
        yield Why.BROKEN_BEFORE(min(each.name for each in hit))
    if near:  # Evidently nobody passes a macro that neither the build offers nor this file tests.
        passed = project.model.by_hand(space.changes(plainest)).keys() - group.outcome.terms.defaults.keys()
        yield from map(
            Why.INTERNAL, sorted((passed & group.condition.names) - project.source(group.identity.path).tested)
        )


def _with_many(group: Group, witness: Options, beside: Sequence[Group]) -> Iterator[Reason]:
    """A change seldom takes many names at once, but a flag or a header that we missed does. So does an odd mix."""
    space, path = group.space, group.identity.path
    hit = [each for each in beside if each.faults[0].severity == "error" and space.holds(each.condition, witness)]
    # What fails by default says that our default is not what its file is built with, and nothing of others.
    hit = [each for each in hit if each.identity.path == path or not space.holds(each.condition, {})]
    failing = [each.identity for each in hit if files.may_serve(each.identity.path, path)]
    if len({each.name for each in failing}) >= _MANY_NAMES or len({each.path for each in failing}) >= _MANY_FILES:
        yield Why.BROKEN() if group.is_old else Why.MUCH_FAILS()


def _far(group: Group, cond: Cond, witness: Options) -> Iterator[Reason]:
    """What it takes to have the file compiled at all does not count, nor what follows from other options."""
    model, changes = group.project.model, group.space.changes(witness)
    own = cond.names - model.file_condition(group.outcome.home).names
    arguments = [name for name in changes if name.startswith(ARGUMENT) and not name.startswith((BOARD, BUILD))]
    macros = [name for name in macros_of(changes) if name in own and not is_platform(name)]
    decided = sum(name in model.macros.bodies for name in macros)
    steps = len(macros) - decided + min(decided, len(arguments))
    if steps > _MOST_SWITCHES and (model.build or model.has_menu):
        yield Why.MANY_SWITCHES(str(steps))
    elif arguments[1:] and group.is_fatal and not _go_together(group, arguments):
        yield Why.UNTRIED_PAIR(*(name.removeprefix(ARGUMENT) for name in arguments[:2]))


def _go_together(group: Group, arguments: list[str]) -> bool:
    project, model = group.project, group.project.model
    if not model.build or len(model.build.switches) <= _FEW_SWITCHES:
        return True
    known = KnownBuilds(project.tree, project.settings, project.cache, model, group.space)
    return known.job_for([all_of(map(defined, arguments))]) is not None


@lru_cache(maxsize=64)
def _preferred(space: Space, cond: Cond, wishes: tuple[Cond, ...], mild: tuple[Cond, ...] = ()) -> tuple[Cond, Options]:
    """The wishes narrow the condition only if its plainest witness would not meet them.

    Those among them that are `mild` are not worth another machine.
    """
    witness = space.witness(cond) or {}

    def narrowed(wish: Cond, is_mild: bool) -> tuple[Cond, Options]:
        if cond.implies(wish) or space.holds(wish, witness) or (other := space.witness(cond & wish)) is None:
            return cond, witness
        return (cond, witness) if is_mild and _abroad(space, other) - _abroad(space, witness) else (cond & wish, other)

    for wish in [*wishes, on_host(cond, space)]:
        cond, witness = narrowed(wish, wish in mild)
    # To the solver, a switch that asks for a port is as near as any other.
    return narrowed(~any_of(defined(name) for name in _abroad(space, witness) if name.startswith(ARGUMENT)), True)


def _abroad(space: Space, witness: Options) -> set[str]:
    """What it asks of the machine."""
    ports = (name for name, on in witness.items() if on and name.startswith(ARGUMENT) and asks_for_port(name[1:]))
    return {*ports, *(name for name in space.changes(witness) if name.startswith(PROBE) or is_platform(name))}


def is_ignored(project: Project, fault: Fault) -> bool:
    """By a comment on the line, or alone on the line above."""
    try:
        source = project.source(fault.path)
    except Unreadable:
        return False
    for line in (fault.line, fault.line - 1):
        start, end = source.span(max(line, 1))
        if line < fault.line and source.blanked[start:end].strip():
            break
        for match in _IGNORE.finditer(source.text, start, end):
            in_string = source.blanked.count('"', start, match.start()) % 2
            if not in_string and (match[1] is None or fault.rule in re.split(r"[\s,]+", match[1])):
                return True
    return False


def in_order(findings: Iterable[tuple[Finding, Cond] | None]) -> tuple[tuple[Finding, Cond], ...]:
    def place(each: tuple[Finding, Cond]) -> tuple[int, str, int, int, str]:
        return SEVERITIES.index(each[0].severity), each[0].path, each[0].line, each[0].column, each[0].id

    return tuple(sorted(filter(None, findings), key=place))

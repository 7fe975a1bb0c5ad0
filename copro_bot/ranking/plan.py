"""The configurations that a review recommends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from copro_bot.builds.known.ci import KnownBuilds
from copro_bot.evidence import Closeness, Evidence
from copro_bot.logic.printing import to_text
from copro_bot.model.platforms import is_other_system, is_platform
from copro_bot.model.rule import is_build_atom, macros_of, switches_of
from copro_bot.model.space import Space
from copro_bot.ranking.controls import Controls
from copro_bot.ranking.packing import MOST_CONFIGURATIONS, Packed, Packer
from copro_bot.ranking.targets import FINDING_WEIGHTS, Target, count, few, finding_ids, reason, targets_of
from copro_bot.results import Configuration, Finding, Options, RankingNotice

if TYPE_CHECKING:
    from copro_bot.ranking.lists import Listed

MOST_CHANGES = 8
_MOST_NAMED = 12  # A condition over more options says little of any one of them.
_MOST_UNITS = 12


@dataclass(frozen=True)
class Plan:
    configurations: tuple[Configuration, ...] = ()
    lines_uncovered: int = 0
    notices: tuple[str, ...] = ()


def plan(
    evidence: Evidence, controls: Controls, listed: Sequence[Listed] | None = None, searches: bool = False
) -> Plan:
    """With `listed`, the project's own configurations are ranked and none is made. `searches` is for `--prove`."""
    space, farthest = controls.space, Closeness.FAINT if searches else Closeness.NEARBY
    found = targets_of(evidence, space, farthest=farthest, nearest=controls.nearest)
    # The solver is asked about a suspicion only when its turn comes.
    everything = [each for each in found if not (each.lines or each.findings) or space.possible(each.condition)]
    targets = [each for each in everything if each.alarm or not each.lines or space.possible(~each.condition)]
    always = sum(target.lines for target in everything) - sum(target.lines for target in targets)
    if listed is not None and targets:
        return _from_list(listed, evidence, space)
    packer = Packer(targets, controls, searches)
    packed = packer.pack()
    ranked: list[Configuration] = []
    seen: set[Target] = set()
    for each in packed:
        added = [target for target in each.covers if target not in seen or target in each.aims]
        options = _named_in_full(each, targets, controls)
        job = controls.job_for(options, *(target.condition for target in each.aims))
        if job and not all(controls.job_for(options, target.condition) for target in added if target.lines):
            job = None
        changed, told = space.changes(options), sorted(added, key=lambda it: it not in each.aims[:1])
        ranked.append(
            Configuration(
                rank=len(ranked) + 1,
                score=sum(target.weight for target in added if target not in seen),
                options=macros_of(options),
                switches=switches_of(options),
                findings=finding_ids(each.covers),
                changes=macros_of(changed),
                lines=always + sum(target.lines for target in each.covers),
                reason=reason(told, space, first=not ranked, flipped=changed),
                name=each.way.name,
                units=_at_risk(each, evidence, space),
                resized=_resized(added),
                ci_job=job,
            )
        )
        seen.update(added)
    of_ci = _lacking_in_ci(targets, packed, packer, controls.known) if controls.known and ranked else ()
    late = "The time budget cut the ranking short." * packer.time.ran_out
    notices = tuple(map(RankingNotice, filter(None, (*of_ci, late))))
    return Plan(tuple(ranked), sum(each.lines for each in targets if each not in seen), notices)


def for_witnesses(findings: Sequence[Finding]) -> tuple[Configuration, ...]:
    """A ranking that asks the solver nothing: the worst findings first, and then those nearest their build."""
    groups: dict[object, list[Finding]] = {}
    alarms = (each for each in findings if FINDING_WEIGHTS[each.severity])
    for each in sorted(alarms, key=lambda each: (-FINDING_WEIGHTS[each.severity], len(each.changes or each.witness))):
        groups.setdefault((each.base, each.board, *each.witness.items(), *each.switches), []).append(each)
    return tuple(
        Configuration(
            rank=rank,
            score=FINDING_WEIGHTS[first.severity],
            options=first.witness,
            findings=tuple(each.id for each in (first, *others)),
            changes=first.witness if first.changes is None else first.changes,
            reason=f"shows {count(1 + len(others), 'finding')}",
            base=first.base,
            switches=first.switches,
            board=first.board,
        )
        for rank, (first, *others) in enumerate(list(groups.values())[:MOST_CONFIGURATIONS], 1)
    )


def _lacking_in_ci(
    targets: Sequence[Target], packed: Sequence[Packed], packer: Packer, known: KnownBuilds
) -> Iterator[str]:
    yield from (f"The CI jobs in {path} were not read: {cause}." for path, cause in known.unreadable.items())
    if not known.jobs:
        return
    lacking = []
    if blocks := [each for each in targets if each.lines and not known.job_for([each.condition])]:
        places = few([f"{path}:{line}" for path, line in sorted(each.place for each in blocks)])
        lacking.append(f"compiles {count(sum(each.lines for each in blocks), 'changed line')} ({places})")
    suspected = (aim for each in packed for aim in each.aims if not aim.lines and aim.closeness <= Closeness.DIRECT)
    if untried := [each.suspicions[0].name for each in suspected if not packer.is_in_ci(each)]:
        lacking.append(f"tries the change with {few(list(dict.fromkeys(untried)))} flipped")
    unread = known.jobs_not_understood
    total = unread + len({each.name for each in known.jobs})
    doubt = f"; {unread:,} of {total:,} jobs {'was' if unread == 1 else 'were'} not understood" * bool(unread)
    yield f"No CI job {', or '.join(lacking)}{doubt}." * bool(lacking)


def _named_in_full(packed: Packed, targets: Sequence[Target], controls: Controls) -> Options:
    """With the other macros that matter: those that the covered code tests, and those that follow from the changes."""
    space, options = controls.space, packed.way.options
    brief = [each for each in dict.fromkeys([*packed.aims, *packed.covers]) if len(each.condition.names) <= _MOST_NAMED]
    tested = [name for each in brief[:_MOST_NAMED] for name in sorted(each.condition.names)]
    elsewhere = sorted({name for each in targets for name in each.condition.names})
    switched = [controls.decided_by(name) for name in packed.way.changes]
    unnamed = (names for names in switched if len(names) <= 2 and options.keys().isdisjoint(names))
    following = [*(name for names in unnamed for name in names), *elsewhere]
    values = {name: space.value(name, options) for name in (*tested, *following) if name.isidentifier()}
    values = {name: it for name, it in values.items() if not is_platform(name) or (it and is_other_system(name))}
    values = {name: it for name, it in values.items() if name in tested or space.changes({name: it})}
    # One switch may change dozens of macros, which would tell a reader nothing.
    suspected = [each.option for aim in packed.aims for each in aim.suspicions]
    changed = macros_of(space.changes(values | dict(options)))
    ordered = dict.fromkeys(name for name in (*packed.way.changes, *suspected, *options, *values) if name in changed)
    surplus = set(list(ordered)[MOST_CHANGES:]) - packed.way.changes.keys()
    return space.to_set({name: it for name, it in sorted((values | dict(options)).items()) if name not in surplus})


def _at_risk(packed: Packed, evidence: Evidence, space: Space) -> tuple[str, ...]:
    """The files that it was made for, and then the others in which the change has a say there."""
    targets = dict.fromkeys([*packed.aims, *packed.covers])
    own = [each.interaction for target in targets for each in target.suspicions]
    units = dict.fromkeys(finding.compiled_in for target in targets for finding in target.findings)
    units |= dict.fromkeys(each.unit for each in sorted(own, key=lambda each: each.closeness))
    for each in evidence.interactions:
        if len(units) < _MOST_UNITS and each.unit not in units and space.holds(each.context, packed.way.options):
            units[each.unit] = None
    return tuple(filter(None, units))


def _resized(targets: Sequence[Target]) -> tuple[str, ...]:
    interactions = (each.interaction for target in targets for each in target.suspicions)
    return tuple(dict.fromkeys(each.unit for each in interactions if each.is_of_array))


def _from_list(listed: Sequence[Listed], evidence: Evidence, space: Space) -> Plan:
    from copro_bot.ranking.orders import bits
    from copro_bot.ranking.rank import Ranker

    ranker = Ranker(listed, evidence, space)
    ranked = ranker.ranked("refined")
    valid = bits([row.valid for row in ranker.table.rows])
    unreached = (target for target, rows in zip(ranker.targets, ranker.holders, strict=True) if not rows & valid)
    missed = [target for target in unreached if space.possible(target.condition)]
    useful = tuple(each for each in ranked if each.valid and (each.score or (each.rank == 1 and each.lines)))
    notices = [*_missed_findings(missed), *_missed_lines(missed, space), *_missed_options(missed)]
    if forbidden := sorted((each.index or 0, each.name) for each in ranked if not each.valid):
        rows = few([name or f"row {index}" for index, name in forbidden])
        notices.append(f"The feature model forbids {len(forbidden)} of the listed configurations: {rows}.")
    return Plan(useful, sum(target.lines for target in missed), tuple(notices))


def _missed_findings(missed: Sequence[Target]) -> Iterator[str]:
    alarms = [finding for target in missed for finding in target.findings if finding.severity != "note"]
    if alarms:
        places = few([f"`{finding.rule}` at {finding.path}:{finding.line}" for finding in alarms])
        yield f"None of the listed configurations would show {count(len(alarms), 'finding')}: {places}."


def _missed_lines(missed: Sequence[Target], space: Space) -> Iterator[str]:
    blocks = sorted((target for target in missed if target.lines), key=lambda target: -target.lines)
    if blocks:
        lines, (path, line) = count(sum(target.lines for target in blocks), "line"), blocks[0].place
        needs = to_text(space.simplify(blocks[0].condition).exists(lambda atom: is_build_atom(atom.name)))
        yield f"None of the listed configurations compiles {lines}; {path}:{line} needs `{needs}`."


def _missed_options(missed: Sequence[Target]) -> Iterator[str]:
    suspected = [each for target in missed if not target.lines for each in target.suspicions]
    if direct := [each for each in suspected if each.interaction.closeness <= Closeness.DIRECT]:
        options = few(list(dict.fromkeys(each.name for each in direct)))
        yield f"None of the listed configurations tries {options} where it matters: {direct[0].why}."

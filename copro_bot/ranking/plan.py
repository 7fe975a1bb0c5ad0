"""The configurations that a review recommends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

from copro_bot.evidence import Evidence
from copro_bot.logic.printing import to_text
from copro_bot.model.rule import is_build_atom, macros_of, switches_of
from copro_bot.model.space import Space
from copro_bot.ranking.exposed import named_in_full, with_exposures
from copro_bot.ranking.packing import Packed, Packer
from copro_bot.ranking.targets import Target, count, few, finding_ids, reason, targets_of
from copro_bot.results import Configuration

if TYPE_CHECKING:
    from copro_bot.ranking.lists import Listed

_MOST_NAMED = 12


@dataclass(frozen=True)
class Plan:
    configurations: tuple[Configuration, ...] = ()
    lines_uncovered: int = 0
    notices: tuple[str, ...] = ()


def plan(evidence: Evidence, space: Space, listed: Sequence[Listed] | None = None) -> Plan:
    """With `listed`, the project's own configurations are ranked and none is made."""
    everything = [target for target in targets_of(evidence) if space.possible(target.condition)]
    targets = [target for target in everything if target.alarm or space.possible(~target.condition)]
    always = sum(target.lines for target in everything) - sum(target.lines for target in targets)
    if listed is not None and targets:
        return _from_list(listed, evidence, space)
    packer = Packer(targets, space)
    packed = with_exposures(packer.pack(), packer)
    packed = [each._replace(options=named_in_full(each, _briefest(each.covers), packer)) for each in packed]
    covered = {target for each in packed for target in each.covers}
    uncovered = sum(each.lines for each in targets if each not in covered)
    return Plan(_in_order(packed, always, space), uncovered)


def _briefest(targets: Sequence[Target]) -> list[Target]:
    """A condition over very many options says little of any one of them."""
    return [each for each in targets[:_MOST_NAMED] if len(each.condition.atoms) <= _MOST_NAMED]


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
    if exposed := [each for target in missed for each in target.exposures if each.is_direct and not target.lines]:
        options = few(list(dict.fromkeys(each.option for each in exposed)))
        yield f"None of the listed configurations tries {options} where it matters: {exposed[0].why}."


def _at_risk(targets: Sequence[Target]) -> tuple[str, ...]:
    exposures = sorted((each for target in targets for each in target.exposures), key=lambda each: not each.is_direct)
    return tuple(dict.fromkeys(each.unit for each in exposures if each.unit))


def _in_order(packed: list[Packed], always: int, space: Space) -> tuple[Configuration, ...]:
    """Each next configuration is the one that adds most. The first stays first if it was built for a finding."""
    ranked: list[Configuration] = []
    seen: set[Target] = set()
    pairs: set[object] = set()

    def gain(each: Packed) -> tuple[int, ...]:
        added = [target for target in each.covers if target not in seen]
        leads = each is packed[0] and not ranked and any(target.alarm for target in added)
        new_pairs = len(set(combinations(each.options.items(), 2)) - pairs)
        is_new = bool(space.changes(each.options))
        unbuilt = any(t.lines and not space.holds(t.condition, {}) for t in added)
        return leads, sum(t.alarm for t in added), each.native, unbuilt, is_new, sum(t.weight for t in added), new_pairs

    while packed:
        best = max(packed, key=gain)
        packed = [each for each in packed if each is not best]
        added = [target for target in best.covers if target not in seen]
        why = reason(added, space, first=not ranked)
        if not why and not (best.native and any(target.lines or target.alarm for target in best.covers)):
            continue
        ranked.append(
            Configuration(
                rank=len(ranked) + 1,
                score=sum(target.weight for target in added),
                options=macros_of(best.options),
                switches=switches_of(best.options),
                findings=finding_ids(best.covers),
                changes=macros_of(space.changes(best.options)),
                lines=always + sum(target.lines for target in best.covers),
                reason=why or f"needs no other platform, and {reason(best.covers, space, first=True)}",
                units=_at_risk(best.covers),
                resized=tuple({each.unit: None for it in added for each in it.exposures if each.is_of_array}),
            )
        )
        seen.update(added)
        pairs.update(combinations(best.options.items(), 2))
    return tuple(ranked)

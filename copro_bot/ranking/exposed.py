"""Configurations for what a change is exposed to: a lean one with options off, and a rich one with options on."""

from __future__ import annotations

from collections.abc import Sequence

from copro_bot.model.rule import macros_of
from copro_bot.ranking.packing import Packed, Packer
from copro_bot.ranking.targets import Target
from copro_bot.results import Options

MOST_CHANGES = 8
_MOST_ADDED = 2
_MOST_TRIED = 16


def with_exposures(packed: list[Packed], packer: Packer) -> list[Packed]:
    """A configuration that was made for a finding stays as it is. One made for lines takes in what fits."""
    space, result = packer.space, list(packed)
    exposed = sorted((each for each in packer.targets if each.exposures), key=lambda each: -each.weight)
    for target in exposed[:_MOST_TRIED]:
        if any(each.native and space.holds(target.condition, each.options) for each in result):
            continue
        own = packer.witness(target)
        if own is None or not packer.is_native(target) or _size(own, packer) > MOST_CHANGES:
            continue
        for place, each in enumerate(result):
            if (options := _joined(each, target, own, packer)) is not None:
                result[place] = packer.packed(options, [*each.covers, target], native=True)
                break
        else:
            if len(result) < len(packed) + _MOST_ADDED:
                result.append(packer.packed(own, [target], native=True))
    return result


def _joined(packed: Packed, target: Target, own: Options, packer: Packer) -> Options | None:
    space = packer.space
    if not packed.native or any(each.alarm for each in packed.covers):
        return None
    if space.changes(packed.options) and _is_lean(packed.options, packer) != _is_lean(own, packer):
        return None
    kept = [each.condition for each in packed.covers if each.lines or each.exposures]
    # Laying one set of changes over the other costs one question to the solver, and a new search would cost dozens.
    changes = {**space.changes(packed.options), **space.changes(own)}
    if not space.allows(changes) or not all(space.holds(cond, changes) for cond in (*kept, target.condition)):
        return None
    options = {name: space.value(name, changes) for name in sorted({*packed.options, *own})}
    return options if _size(options, packer) <= MOST_CHANGES else None


def _is_lean(options: Options, packer: Packer) -> bool:
    """What a line needs turned on does not make a configuration rich."""
    return not all(macros_of(packer.space.changes(options)).values())


def _size(options: Options, packer: Packer) -> int:
    changes = packer.space.changes(options)
    return max(len(macros_of(changes)), len(changes) - len(macros_of(changes)))


def named_in_full(packed: Packed, about: Sequence[Target], packer: Packer) -> Options:
    """With the value of every other option that the covered code depends on, also where that is its default."""
    space = packer.space
    names = {name for each in about for name in packer.settable_names(each)} - packed.options.keys()
    values = {name: space.value(name, packed.options) for name in sorted(names)}
    changed = list(space.changes(values))[max(0, MOST_CHANGES - _size(packed.options, packer)) :]
    return dict(
        sorted(
            {**space.to_set({name: it for name, it in values.items() if name not in changed}), **packed.options}.items()
        )
    )

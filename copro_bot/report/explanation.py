"""What `explain` writes: tables for people, and JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import TypeVar

from copro_bot.method.explanation import Explanation, Interaction, Side, label
from copro_bot.method.selections import Sets
from copro_bot.report import wording
from copro_bot.report.json_format import SCHEMA, Json, options_to_json
from copro_bot.report.tables import Table
from copro_bot.results import Entity, Operation, Suspicious

T = TypeVar("T")
_SETS: dict[Operation, str] = {"declare": "declared", "assign": "assigned", "use": "used", "destruct": "destructed"}
_NAMES_IN_A_CELL = 6


def explanation_to_json(explanation: Explanation) -> Json:
    return {
        "schema": SCHEMA,
        "selections": [
            {"option": option, "value": value, **_sets(sets)}
            for (option, value), sets in explanation.selections.items()
        ],
        "core": _sets(explanation.core),
        "interactions": [
            {"first": _side(each.first), "second": _side(each.second), "entities": _labels(each.entities)}
            for each in explanation.interactions
        ],
        "suspicious": [
            {
                "rule": each.rule,
                "entity": asdict(each.entity),
                "selection": options_to_json(each.selection),
                "path": each.path,
                "line": each.line,
                "possible": possible,
            }
            for each, possible in explanation.suspicious
        ],
    }


def _sets(sets: Sets) -> Json:
    return {name: _labels(sets[operation]) for operation, name in _SETS.items()}


def _labels(entities: Iterable[Entity]) -> list[str]:
    return sorted(set(map(label, entities)))


def _side(side: Side) -> Json:
    return {"operation": side.operation, "option": side.option or None, "value": side.value if side.option else None}


def explanation_summary(explanation: Explanation) -> str:
    options = wording.count(len({option for option, _ in explanation.selections}), "option")
    possible = [each for each, is_left in explanation.suspicious if is_left]
    size = f"This code has {options}, with {wording.count(len(explanation.interactions), 'interaction')}."
    if not explanation.suspicious:
        return f"{size} No selection of options is suspicious."
    suspicious = wording.count(len(explanation.suspicious), "suspicious selection")
    if not possible:
        return f"{size} Of {suspicious}, whole conditions leave none possible."
    risks = Counter(wording.RISKS[each.rule] for each in possible).most_common()
    kinds = wording.listing([f"{risk} ({number:,})" for risk, number in risks])
    advice = "These are leads; `copro-bot scan` says which are faults."
    return f"{size} Of {suspicious}, whole conditions leave {len(possible):,} possible: {kinds}. {advice}"


def explanation_tables(explanation: Explanation, top: int) -> Iterator[Table]:
    """At most `top` rows each. The suspicious selections that remain possible come before those ruled out."""

    def table(title: str, header: Sequence[str], items: Sequence[T], row: Callable[[T], Sequence[str]]) -> Table:
        return Table(title, header, [row(item) for item in items[:top]], max(len(items) - top, 0))

    sets = [(_selection(*key), each) for key, each in [(("", True), explanation.core), *explanation.selections.items()]]
    filled = [
        (name, _SETS[operation], each[operation]) for name, each in sets for operation in _SETS if each[operation]
    ]
    header = ("Rule", "Entity", "Selection", "Place", "Verdict")
    yield table("Suspicious selections", header, sorted(explanation.suspicious, key=lambda e: not e[1]), _suspicious)
    yield table("Selection sets", ("Selection", "Set", "Entities"), filled, lambda row: (*row[:2], _few(row[2])))
    yield table("Interactions", ("One side", "The other", "Entities"), explanation.interactions, _interaction)


def _selection(option: str, value: bool | int) -> str:
    return wording.selection({option: value}) if option else "core"


def _few(entities: Collection[Entity]) -> str:
    labels = _labels(entities)
    rest = len(labels) - _NAMES_IN_A_CELL
    return ", ".join(labels[:_NAMES_IN_A_CELL]) + (f" and {rest:,} more" if rest > 0 else "")


def _interaction(interaction: Interaction) -> Sequence[str]:
    sides = (f"{_SETS[side.operation]}: {_selection(side.option, side.value)}" for side in interaction[:2])
    return (*sides, _few(interaction.entities))


def _suspicious(verdict: tuple[Suspicious, bool]) -> Sequence[str]:
    each, possible = verdict
    return (
        f"{each.rule} {wording.RISKS[each.rule]}",
        label(each.entity),
        wording.selection(each.selection),
        f"{each.path}:{each.line}",
        "possible" if possible else "ruled out",
    )

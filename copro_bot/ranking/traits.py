"""What tells each configuration of a list from the others."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from copro_bot.ranking.orders import bits
from copro_bot.results import Options

_MOST_NAMED = 3


def traits(rows: Sequence[Options], tested: Collection[str]) -> list[Options]:
    """For each row, a few settings that together no other row has, or as few others as can be."""
    settings = {setting for row in rows for setting in row.items()}
    having = {(name, value): bits([row.get(name) == value for row in rows]) for name, value in settings}

    def traits_of(position: int) -> Options:
        row, chosen = rows[position], dict[str, bool | int]()
        alike = (1 << len(rows)) - 1
        while len(chosen) < _MOST_NAMED:
            telling = [each for each in row.items() if alike & ~having[each]]
            if not telling:
                break
            name, value = min(telling, key=lambda it: (it[0] not in tested, (alike & having[it]).bit_count(), it[0]))
            chosen[name] = value
            alike &= having[name, value]
        return chosen

    return [traits_of(position) for position in range(len(rows))]

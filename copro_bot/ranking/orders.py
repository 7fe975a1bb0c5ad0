"""Ways to put rows in order. A row is a set of features, held as the bits of an integer."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

# Past this many rounds of covering everything, the order of what is left hardly matters.
_MOST_ROUNDS = 25


class Weights:
    """Adds up the weights of a set of bits, a binary digit of the weights at a time."""

    def __init__(self, weights: Sequence[int]) -> None:
        digits = range(max(weights, default=0).bit_length())
        self.planes = [bits([weight >> digit & 1 for weight in weights]) for digit in digits]

    def __call__(self, chosen: int) -> int:
        return sum((chosen & plane).bit_count() << digit for digit, plane in enumerate(self.planes))


def bits(flags: Sequence[int]) -> int:
    return int("".join("1" if flag else "0" for flag in reversed(flags)) or "0", 2)


def members(chosen: int) -> list[int]:
    return [position for position, digit in enumerate(reversed(f"{chosen:b}")) if digit == "1"]


def transposed(rows: Sequence[int], width: int) -> list[int]:
    if not rows or not width:
        return [0] * width
    lines = [f"{row:0{width}b}" for row in reversed(rows)]
    return [int("".join(column), 2) for column in zip(*lines, strict=True)][::-1]


def additional(rows: Sequence[int], weigh: Weights, pairs: Sequence[int]) -> list[int]:
    """Each next row is the one that adds most weight, then most pairs. When none adds either, start afresh."""
    order: list[int] = []
    left = set(range(len(rows)))
    for _ in range(_MOST_ROUNDS):
        seen = seen_pairs = 0
        # A row's gain only ever falls, so a stale entry is a bound and most rows need no second look.
        heap = sorted((-weigh(rows[row]), -pairs[row].bit_count(), row) for row in left)
        while heap:
            row = heapq.heappop(heap)[2]
            entry = (-weigh(rows[row] & ~seen), -(pairs[row] & ~seen_pairs).bit_count(), row)
            if heap and entry > heap[0]:
                heapq.heappush(heap, entry)
                continue
            if (seen or seen_pairs) and entry[:2] == (0, 0):
                break
            order.append(row)
            left.remove(row)
            seen, seen_pairs = seen | rows[row], seen_pairs | pairs[row]
    return order + sorted(left, key=lambda row: (-weigh(rows[row]), row))


def farthest_first(rows: Sequence[int], sizes: Sequence[int]) -> list[tuple[int, int]]:
    """The row of greatest size, then always the one least like its nearest before it; each with that figure."""
    order = []
    distances = dict(enumerate(sizes))
    while distances:
        row = max(distances, key=lambda each: distances[each])
        order.append((row, distances.pop(row)))
        for other, known in distances.items():
            distance = (rows[row] ^ rows[other]).bit_count()
            distances[other] = min(known, distance) if len(order) > 1 else distance
    return order

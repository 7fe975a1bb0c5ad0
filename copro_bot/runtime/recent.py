"""What is kept from one file or revision to the next, within a bound."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar
from weakref import WeakSet

Value = TypeVar("Value")
_all: WeakSet[Recent[Any]] = WeakSet()


class Recent(Generic[Value]):
    """Forgets the values that were used longest ago, once their weights add up to more than `most`."""

    def __init__(self, most: int, release: Callable[[Value], None] = lambda value: None) -> None:
        self._room, self._release = most, release
        self._items: dict[Hashable, tuple[Value, int]] = {}
        _all.add(self)

    def __len__(self) -> int:
        return len(self._items)

    def get(self, key: Hashable) -> Value | None:
        item = self._items.pop(key, None)
        if item is None:
            return None
        self._items[key] = item
        return item[0]

    def put(self, key: Hashable, value: Value, weight: int = 1) -> Value:
        self._room += self._items.pop(key, (value, 0))[1] - weight
        self._items[key] = (value, weight)
        while self._room < 0 and len(self._items) > 1:
            self._drop_oldest()
        return value

    def clear(self) -> None:
        while self._items:
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        oldest, weight = self._items.pop(next(iter(self._items)))
        self._room += weight
        self._release(oldest)


def forget_all() -> None:
    for each in list(_all):
        each.clear()

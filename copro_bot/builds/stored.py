"""Builds as JSON for the cache. Their conditions share one table of diagram nodes."""

from __future__ import annotations

from dataclasses import fields, is_dataclass
from typing import Any

from copro_bot.builds import records
from copro_bot.builds.records import Build
from copro_bot.logic.cond import Cond
from copro_bot.logic.stored import NodeTable

_KINDS: dict[str, Any] = {
    name: kind for name, kind in vars(records).items() if isinstance(kind, type) and kind.__module__ == records.__name__
}


def to_json(builds: list[Build]) -> list[Any]:
    """A condition becomes its number, and a record becomes a list that starts with its kind."""
    nodes = NodeTable()

    def plain(value: Any) -> Any:
        if isinstance(value, Cond):
            return nodes.number(value)
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        if is_dataclass(value):
            return [type(value).__name__, *(plain(getattr(value, each.name)) for each in fields(value))]
        return [type(value).__name__, *map(plain, value)] if isinstance(value, list | tuple) else value

    return [plain(builds), nodes.as_json()]


def from_json(data: list[Any]) -> list[Build]:
    conds = NodeTable(data[1]).conds

    def built(value: Any) -> Any:
        if type(value) is int:
            return conds[value]
        if type(value) is dict:
            return {key: built(each) for key, each in value.items()}
        if type(value) is not list:
            return value
        parts = list(map(built, value[1:]))
        return parts if value[0] == "list" else tuple(parts) if value[0] == "tuple" else _KINDS[value[0]](*parts)

    builds: list[Build] = built(data[0])
    return builds

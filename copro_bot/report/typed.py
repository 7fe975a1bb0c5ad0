"""Builds the result dataclasses from JSON that may be a stranger's, checking each value against its annotation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from copro_bot.errors import UserError

T = TypeVar("T")
_hints = cache(get_type_hints)


def load(kind: type[T], value: object, where: str) -> T:
    """Unknown keys are ignored, since a later release may add some."""
    return cast(T, _value(kind, value, where))


def _value(kind: Any, value: object, where: str) -> object:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        if type(value) in arguments:
            return value
        return _value(next(arm for arm in arguments if arm is not NoneType), value, where)
    if origin is Literal and value in arguments:
        return value
    if origin is tuple and isinstance(value, list):
        return tuple(_value(arguments[0], item, f"{where}[{index}]") for index, item in enumerate(value))
    if origin is Mapping and isinstance(value, dict):
        return {name: _value(arguments[1], item, where) for name, item in value.items()}
    if is_dataclass(kind) and isinstance(value, dict):
        return _record(kind, value, where)
    if type(value) is kind:
        return value
    raise UserError(f"{where} has a value of the wrong kind")


def _record(kind: Any, data: dict[str, object], where: str) -> object:
    values = {}
    for field in fields(kind):
        if field.name in data:
            values[field.name] = _value(_hints(kind)[field.name], data[field.name], f"{where}.{field.name}")
        elif field.default is MISSING and field.default_factory is MISSING:
            raise UserError(f"{where}.{field.name} is missing")
    return kind(**values)

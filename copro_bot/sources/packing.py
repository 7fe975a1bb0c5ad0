"""Records as bytes for the cache. Their conditions share one table of diagram nodes.

The form is pickle's, but only our own plain records come out of it: a cache that was tampered with cannot run code.
"""

from __future__ import annotations

import io
import pickle
from dataclasses import is_dataclass
from importlib import import_module
from typing import Any

from copro_bot.logic.cond import Cond, NodeTable, restored

_RECORDS = tuple(f"copro_bot.{name}" for name in ("builds.", "logic.", "model.", "preprocessor.", "trial.compiler"))


class _Node(int):
    """Stands for the condition of that number."""


def packed(value: object) -> bytes:
    table, body = NodeTable(), io.BytesIO()
    pickler = pickle.Pickler(body, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {Cond: lambda cond: (_Node, (table.number(cond),))}
    pickler.dump(value)
    return pickle.dumps(table.rows(), pickle.HIGHEST_PROTOCOL) + body.getvalue()


def unpacked(data: bytes) -> Any:
    """Raises any `Exception` for bytes that `packed` did not give."""
    stream = io.BytesIO(data)
    conds = restored(*_Unpickler(stream, []).load())
    return _Unpickler(stream, conds).load()


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, conds: list[Cond]) -> None:
        super().__init__(stream)
        self._conds = conds

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _Node.__name__):
            return self._conds.__getitem__
        kind = vars(import_module(module)).get(name) if module.startswith(_RECORDS) else None
        if isinstance(kind, type) and kind.__module__ == module and (is_dataclass(kind) or issubclass(kind, tuple)):
            return kind
        raise pickle.UnpicklingError(f"{module}.{name} is no record")

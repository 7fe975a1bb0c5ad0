"""Shell variables. An assignment under a condition is only laid on top of the older ones until somebody reads it.

Scripts use one scratch variable in hundreds of branches, and mostly read it in the branch that set it. Merging each
assignment at once would pile the conditions of all those branches into the variable.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from copro_bot.builds.read.shell.bounds import is_idle_list, kept_small, possible_words, text_kept_small
from copro_bot.builds.read.shell.text import Unknowns
from copro_bot.builds.read.text import Text, overlaid
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, node_count


class Value(NamedTuple):
    text: Text
    is_set: Cond = TRUE


class _Layer(NamedTuple):
    where: Cond
    value: Value
    under: _Layer | None  # None stands for the value that the script started with.


UNSET = Value((), FALSE)
_MOST_NODES = 6_000
_MOST_ARMS = 4  # Past so many assignments, it is cheaper to merge them all.
# These decide no macro and no file, but hang on every switch and probe, and scripts sort and sift them at length.
FOR_THE_LINKER = ("LIBS", "LDFLAGS")


class Variables:
    def __init__(self, initial: Callable[[str], Value], unknowns: Unknowns) -> None:
        self._initial, self._unknowns = initial, unknowns
        self._layers: dict[str, _Layer] = {}

    def copy(self) -> Variables:
        other = Variables(self._initial, self._unknowns)
        other._layers = self._layers.copy()
        return other

    def __contains__(self, name: str) -> bool:
        return name in self._layers

    def set(self, name: str, value: Value, where: Cond) -> None:
        under = None if where is TRUE else self._layers.get(name)
        while under and under.where.implies(where):
            under = under.under
        self._layers[name] = _Layer(where, value, under)

    def get(self, name: str, here: Cond) -> Value:
        """The answer holds `here`, and may be wrong elsewhere. A value that is too intricate becomes unknown."""
        try:
            return self._get(name, here)
        except Unreadable:
            self._layers[name] = _Layer(TRUE, Value(self._unknowns.text(f"${name}")), None)
            return self._layers[name].value

    def _get(self, name: str, here: Cond) -> Value:
        top = layer = self._layers.get(name)
        if top and (top.where is TRUE or top.where is here):
            return top.value
        seen: list[_Layer] = []
        rest = here
        while layer and layer.where is not TRUE and len(seen) < _MOST_ARMS:
            if rest.implies(layer.where):
                return _merged(layer.value, seen)
            if rest & layer.where is not FALSE:
                seen.append(layer)
                rest -= layer.where
            layer = layer.under
        if layer and not seen:
            return layer.value
        seen = []
        while top and top.where is not TRUE:
            seen.append(top)
            top = top.under
        value = _merged(top.value if top else self._initial(name), seen)
        if seen and name in FOR_THE_LINKER:
            value = Value(possible_words(value.text), value.is_set)
        elif is_idle_list(value.text):
            value = Value(self._unknowns.text(f"${name}"), value.is_set)
        self._layers[name] = _Layer(TRUE, value, None)
        return value


def _merged(value: Value, layers: list[_Layer]) -> Value:
    text, is_set = value
    most = node_count() + _MOST_NODES
    for where, over, _ in reversed(layers):
        if node_count() > most:
            raise Unreadable("a variable's conditions grow too large")
        text = overlaid(text, over.text, where)
        if over.is_set is not is_set:
            is_set = (is_set - where) | (over.is_set & where)
    return Value(text_kept_small(text), kept_small(is_set, TRUE)) if layers else value

"""What `foreach` goes through."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.call import Call
from copro_bot.builds.read.cmake.values import Items
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.logic.cond import Cond

Round = tuple[dict[str, str], Cond]  # The loop's variables, and where the round takes place.
_LONGEST_RANGE = 2000


def iterations(call: Call) -> Iterator[Round]:
    name, form = call.text(0), call.text(1) if len(call.arguments) > 1 and not call.arguments[1].quoted else ""
    if place := call.place_of("ZIP_LISTS"):
        names = [f"{name}_0", f"{name}_1", *map(call.text, range(place - 1))]
        yield dict.fromkeys(names, UNKNOWN), call.here
        return
    words = _range(call) if form == "RANGE" else _lists(call) if form == "IN" else call.words[1:]
    yield from (({name: word}, where) for word, where in words)


def _range(call: Call) -> Items:
    found: Items = []
    for words, where in call.cases() or [(["", "", UNKNOWN], call.here)]:
        try:
            start, stop, step = [*map(int, words[2:]), 1][:3] if words[3:] else (0, int(words[2]), 1)
            found += [(str(number), where) for number in range(start, stop + 1, step)[:_LONGEST_RANGE]]
        except (ValueError, IndexError):
            found.append((UNKNOWN, where))
    return found


def _lists(call: Call) -> Items:
    found = call.sections(("LISTS", "ITEMS"))
    named = [item for name, where in found.get("LISTS", ()) for item in values.items(call.state.value(name), where)]
    return named + found.get("ITEMS", [])

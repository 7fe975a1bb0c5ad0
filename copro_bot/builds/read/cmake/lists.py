"""The `list` command."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.call import Call, Handlers
from copro_bot.builds.read.cmake.regex import pattern_of
from copro_bot.builds.read.cmake.strings import regex_replace
from copro_bot.builds.read.cmake.values import Items, joined, listed
from copro_bot.builds.read.text import UNKNOWN, Piece, Text, first_of, one_of, plain, present
from copro_bot.logic.cond import FALSE, Cond, any_of

# What needs the places of elements, from the list and the words after its name.
_BY_PLACE: dict[str, Callable[[list[str], list[str]], list[str]]] = {
    "LENGTH": lambda items, words: [str(len(items))],
    "GET": lambda items, words: [items[int(word)] for word in words[:-1]],
    "FIND": lambda items, words: [str(items.index(words[0]) if words[0] in items else -1)],
    "JOIN": lambda items, words: [words[0].join(items)],
}


def _list(call: Call) -> None:
    for name, where in call.texts(1).items():
        _change(call.within(where), call.text(0), name, call.state.value(name))


def _change(call: Call, form: str, name: str, old: Text) -> None:
    here = call.here
    if form == "APPEND":
        call.state.append(name, joined(call.values[2:]), here)
    elif form in ("PREPEND", "INSERT"):
        call.set(name, joined([*call.values[2 + (form == "INSERT") :], old]))
    elif form in _BY_PLACE:
        call.set(call.text(-1), _by_place(call, form, old))
    elif form in ("SUBLIST", "REMOVE_AT"):
        call.set(name if form == "REMOVE_AT" else call.text(-1), plain(UNKNOWN))
    elif form == "REMOVE_ITEM":
        gone: dict[str, Cond] = {}
        for word, where in values.items(joined(call.values[2:]), here):
            gone[word] = gone.get(word, FALSE) | where
        _keep(call, name, old, lambda item: gone.get(item, FALSE))
    elif form == "FILTER" and (pattern := pattern_of(call.text(-1))):
        wanted = call.text(2) == "INCLUDE"
        _keep(call, name, old, lambda item: FALSE if UNKNOWN in item or bool(pattern.search(item)) == wanted else here)
    elif form in ("POP_FRONT", "POP_BACK"):
        order = 1 if form == "POP_FRONT" else -1
        items = values.items(old, here)[::order]
        for output in [call.text(place) for place in range(2, len(call.arguments))] or [""]:
            first, items = first_of(items, here)
            call.set(output, one_of(first))
        call.set(name, listed(items[::order]))
    elif form == "TRANSFORM":
        output = call.text(-1) if call.place_of("OUTPUT_VARIABLE") else name
        call.set(output, listed(_transformed(call, values.items(old, here))))
    elif form in ("REVERSE", "SORT") and old:
        items = values.items(old, here)
        call.set(name, listed(items[::-1] if form == "REVERSE" else sorted(items, key=lambda item: item[0])))
    elif form == "REMOVE_DUPLICATES" and old:
        call.set(name, listed(_first_ones(values.items(old, here))))


def _first_ones(items: Items) -> Iterator[Piece]:
    seen: dict[str, Cond] = {}
    for item, where in items:
        if (first := where - seen.get(item, FALSE)) is not FALSE:
            seen[item] = seen.get(item, FALSE) | where
            yield item, first


def _keep(call: Call, name: str, old: Text, gone: Callable[[str], Cond]) -> None:
    """The list is written anew as a whole, so that it does not double for the configurations outside `here`."""
    scope = call.state.scope
    items = values.items(old, scope.start)
    kept = [(item, at - gone(item)) for item, at in items]
    if kept != items:
        call.state.set(name, listed(item for item in kept if item[1] is not FALSE), scope.start)


def _by_place(call: Call, form: str, old: Text) -> Text:
    wholes, cases = values.texts(old, call.here), call.cases()
    if not wholes or not cases:
        return _roughly(call, form, old)
    results: dict[str, Cond] = {}
    for whole, here in wholes.items():
        for words, there in cases:
            try:
                text = ";".join(_BY_PLACE[form](whole.split(";") if whole else [], words[2:]))
                text = UNKNOWN if UNKNOWN in whole and (form == "LENGTH" or text == "-1") else text
            except (IndexError, ValueError):
                text = UNKNOWN
            results[text] = results.get(text, FALSE) | (here & there)
    return one_of(results)


def _roughly(call: Call, form: str, old: Text) -> Text:
    """Of a list that has too many texts, a script mostly asks only whether something is in it."""
    if form == "FIND":
        sought = call.texts(2)
        return values.either(
            any_of(at & sought.get(item, FALSE) for item, at in values.items(old, call.here)), "0", "-1"
        )
    if form == "JOIN":
        return tuple(piece for item, at in values.items(old, call.here) for piece in ((call.text(2), at), (item, at)))
    return values.either(present(old), UNKNOWN, "0") if form == "LENGTH" else plain(UNKNOWN)


def _transformed(call: Call, items: Items) -> Items:
    action, first, second = (call.text(place) for place in (2, 3, 4))
    changes: dict[str, Callable[[str], str]] = {
        "APPEND": lambda item: item + first,
        "PREPEND": lambda item: first + item,
        "TOUPPER": str.upper,
        "TOLOWER": str.lower,
        "STRIP": str.strip,
        "REPLACE": lambda item: regex_replace(first, second, item),
    }
    with suppress(KeyError, IndexError, ValueError):
        if not any(map(call.place_of, ("AT", "FOR", "REGEX"))):
            return [(changes[action](item), at) for item, at in items]
    return [(UNKNOWN, call.here)]


HANDLERS: Handlers = {"list": _list}

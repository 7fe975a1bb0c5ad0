"""Commands that set variables. The cache entries that a person can choose become switches."""

from __future__ import annotations

import re

from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.builtin import is_cmakes_own
from copro_bot.builds.read.cmake.call import Call, Handlers
from copro_bot.builds.read.cmake.conditions import condition, truth
from copro_bot.builds.read.cmake.state import UNSET, State, assign, in_tree
from copro_bot.builds.read.cmake.syntax import Argument, Statement
from copro_bot.builds.read.cmake.values import either, is_false, joined, replaced
from copro_bot.builds.read.machines import example_of
from copro_bot.builds.read.text import UNKNOWN, Text, exclusive, first_of, one_of, plain, present, under
from copro_bot.builds.records import Switch, given, unknown
from copro_bot.logic.cond import FALSE, Cond, any_of

_MOST_CHOICES = 24
_OPPOSITES = {
    spell(one): spell(other)
    for pair in (("on", "off"), ("yes", "no"), ("true", "false"))
    for one, other in (pair, pair[::-1])
    for spell in (str.lower, str.upper, str.title)
}


def _set(call: Call) -> None:
    state, cache_at = call.state, call.place_of("CACHE")
    to_parent = call.arguments[-1].text == "PARENT_SCOPE"
    given_values = call.values[1 : cache_at or (-1 if to_parent else None)]
    value = joined(given_values) if given_values and call.name == "set" else None
    for name, where in call.texts(0).items():
        if cache_at and call.name == "unset":
            assign(state.cache, name, None, where)
        elif cache_at:
            _set_cached(call.within(where), name, value or (), call.text(cache_at + 1))
        elif not to_parent:
            state.set(name, value, where)
        elif state.scope.parent:
            state.set(name, value, where, state.scope.parent)


def _set_cached(call: Call, name: str, value: Text, kind: str) -> None:
    state, here = call.state, call.here
    forced = kind == "INTERNAL" or call.arguments[-1].text == "FORCE"
    fresh = here if forced else here - state.cache.get(name, UNSET).defined
    if fresh is FALSE:
        return
    if not forced and kind == "BOOL":
        value = _on_or_off(state, name, truth(value, fresh, name), fresh)
    elif not forced:
        value = _chosen(state, name, value, fresh)
    assign(state.cache, name, value, fresh)
    if name in state.scope.variables and not state.is_new("CMP0126", (3, 21)):
        state.set(name, None, fresh)


def note_default(state: State, arm: Statement, here: Cond) -> None:
    """`if(NOT DEFINED X)` around `set(X value)` is another way to let a person set X."""
    test = [argument.text for argument in arm.arguments]
    if len(test) != 3 or test[:2] != ["NOT", "DEFINED"] or [each.name for each in arm.body] != ["set"]:
        return
    call, name = Call(state, "set", arm.body[0].arguments, here), test[2]
    is_free = state.get(name).defined is FALSE and name.isidentifier() and name.isupper() and not is_cmakes_own(name)
    if is_free and len(call.arguments) == 2 and call.text(0) == name and state.scope is state.folder.scope:
        assign(state.cache, name, _chosen(state, name, call.values[1], here), here)


def _option(call: Call) -> None:
    for name, where in call.texts(0).items():
        declare_option(call.state, name, truth(call.values[2], where, name) if call.values[2:] else FALSE, where)


def declare_option(state: State, name: str, default: Cond, here: Cond) -> None:
    fresh = here - state.cache.get(name, UNSET).defined
    if state.is_new("CMP0077", (3, 13)):
        fresh -= state.scope.variables.get(name, UNSET).defined
    elif name in state.scope.variables:
        state.set(name, None, fresh)
    if fresh is not FALSE and UNKNOWN not in name:
        assign(state.cache, name, _on_or_off(state, name, default, fresh), fresh)


def _dependent_option(call: Call) -> None:
    state, name = call.state, call.text(0)
    if len(call.values) < 5:
        return
    offered = call.here
    for test, where in values.items(call.values[3], call.here):
        words = re.findall(r'"[^"]*"|[()]|[^\s()]+', test)
        arguments = [Argument(word.strip('"'), word.startswith('"')) for word in words]
        offered -= where - condition(Call(state, "if", arguments, where))
    declare_option(state, name, truth(call.values[2], offered, name), offered)
    if offered is not call.here:
        state.set(name, call.values[4], call.here - offered)


def _on_or_off(state: State, name: str, default: Cond, here: Cond) -> Text:
    """An argument that only repeats the default is left out."""
    default &= here
    choices = ["OFF"] if default is here else ["ON"] if default is FALSE else ["ON", "OFF"]
    usual = {"OFF": "ON", "ON": "OFF"}[choices[0]] if len(choices) == 1 else "depends"
    picked = offer(state, name, usual, choices)
    return either(picked.get("ON", FALSE) | (default - picked.get("OFF", FALSE)), "ON", "OFF")


def _chosen(state: State, name: str, default: Text, here: Cond) -> Text:
    """The choices are the texts that the project compares the variable with."""
    usual = list(values.some_texts(default, here))
    choices = _compared_with(state, name)
    if all(text in _OPPOSITES for text in usual):  # A text is compared as it is spelled.
        spelled = [_OPPOSITES[text] for text in usual]
        choices = list(dict.fromkeys([*spelled, *(each for each in choices if each not in _OPPOSITES)]))
    elif all(text.isalpha() and not is_false(text) for text in usual) and _is_tested(state, name):  # Such as AUTO.
        choices += ["OFF"] * (not any(map(is_false, choices)))
    choices = [choice for choice in choices if [choice] != usual and choice]
    if 0 < len(choices) <= _MOST_CHOICES and UNKNOWN not in name:
        return with_choices(state, name, default, usual[0] if len(usual) == 1 else "depends", choices)
    if usual in (["0"], ["1"]) and not choices:
        default = with_choices(state, name, default, usual[0], ["1" if usual == ["0"] else "0"])
        return _or_any(name, default) if _is_number(state, name) else default
    if choices or all(is_false(text) or text.isdigit() for text in usual):
        return _or_any(name, default)
    return default


def _or_any(name: str, value: Text) -> Text:
    return replaced(value, plain(UNKNOWN), unknown(f"{name} is set", False))


def _is_number(state: State, name: str) -> bool:
    """Its value is passed on or compared, where that of an on-or-off setting is only tested."""
    return re.search(rf"{re.escape(name)}(\}}|\s+(EQUAL|LESS|GREATER))", state.all_scripts) is not None


def _is_tested(state: State, name: str) -> bool:
    return re.search(rf"{re.escape(name)}\s*(\)|AND|OR)", state.all_scripts) is not None


def with_choices(state: State, name: str, default: Text, usual: str, choices: list[str]) -> Text:
    picked = offer(state, name, usual, choices)
    return under(default, ~any_of(picked.values())) + one_of(picked)


def _compared_with(state: State, name: str) -> list[str]:
    test = rf'{re.escape(name)}\}}?"?\s+(?:STREQUAL\s+"?([\w.+-]+)|MATCHES\s+"?\^?\(?([\w|-]+)\)?\$?)"?\s*[)AO]'
    found = re.findall(test, state.all_scripts)
    return list(dict.fromkeys(choice for equal, matched in found for choice in (equal or matched).split("|")))


def list_choices(call: Call, name: str, listed: Text) -> None:
    """`set_property(CACHE name PROPERTY STRINGS …)`, which comes after the entry is made."""
    state, entry = call.state, call.state.cache.get(name, UNSET)
    offered = [argument for each in state.build.switches if each.name == name for argument in each.arguments]
    usual = "".join(text for text, at in entry.value if at.evaluate(example_of(call.here)))
    choices = [it for it, _ in values.items(listed, call.here) if it != usual and f"-D{name}={it}" not in offered]
    if choices and name not in state.given and UNKNOWN not in "".join([name, *choices]):
        many = len(choices) > _MOST_CHOICES
        value = _or_any(name, entry.value) if many else with_choices(state, name, entry.value, usual, choices)
        assign(state.cache, name, value, call.here & entry.defined)


def offer(state: State, name: str, usual: str, choices: list[str]) -> dict[str, Cond]:
    """Adds to the switch of that name, and gives where each choice is taken."""
    is_private = name.startswith("_")  # By CMake's convention.
    if is_private or state.is_narrowed:
        return {}
    arguments = [f"-D{name}={choice}" for choice in choices]
    switches = state.build.switches
    place = next((place for place, each in enumerate(switches) if each.name == name), None)
    if place is None:
        switches.append(Switch(name, usual, tuple(arguments), in_tree(state.script) or state.build.origin))
    else:
        every = tuple(dict.fromkeys([*switches[place].arguments, *arguments]))
        switches[place] = switches[place]._replace(
            arguments=every, default=usual if usual == switches[place].default else "depends"
        )
    return exclusive(zip(choices, map(given, arguments), strict=True))


def _parse_arguments(call: Call) -> None:
    start = 2 if call.text(0) == "PARSE_ARGV" else 0
    if len(call.values) < start + 4:
        return
    prefix, here = call.text(start), call.here
    flags, single, many = (
        [word for word, _ in values.items(value, here)] for value in call.values[start + 1 : start + 4]
    )
    words = values.items(call.state.value("ARGV") if start else joined(call.values[4:]), here)
    for _ in range(int(call.text(1)) if start and re.fullmatch(r"\d{1,3}", call.text(1)) else 0):
        words = first_of(words, here)[1]
    found = values.sections(words, flags + single + many, here)
    spare = found[""]
    for keyword in flags + single + many:
        own = found.get(keyword, [])
        if keyword in flags:
            spare += own
            call.set(f"{prefix}_{keyword}", either(any_of(at for word, at in words if word == keyword)))
        elif keyword in single:
            first, rest = first_of(own, here)
            spare += rest
            _set_if_any(call, f"{prefix}_{keyword}", one_of(first))
        else:
            _set_if_any(call, f"{prefix}_{keyword}", values.listed(own))
    _set_if_any(call, f"{prefix}_UNPARSED_ARGUMENTS", values.listed(spare))


def _set_if_any(call: Call, name: str, value: Text) -> None:
    call.set(name, None)
    if value:
        call.state.set(name, value, present(value))


HANDLERS: Handlers = {
    "set": _set,
    "unset": _set,
    "option": _option,
    "cmake_dependent_option": _dependent_option,
    "cmake_parse_arguments": _parse_arguments,
}

"""Commands that start a project, and that stop its configuring."""

from __future__ import annotations

import re

from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.call import Call, Handlers
from copro_bot.builds.read.cmake.state import SOURCE, UNSET, State, assign
from copro_bot.builds.read.cmake.variables import offer, with_choices
from copro_bot.builds.read.narrowing import version_of
from copro_bot.builds.read.text import UNKNOWN, plain
from copro_bot.builds.records import Refusal
from copro_bot.logic.cond import FALSE, TRUE

_LONGEST_MESSAGE = 200


def project(call: Call) -> None:
    state, name = call.state, call.text(0)
    is_first = "CMAKE_PROJECT_NAME" not in state.cache
    version = call.text(place + 1) if (place := call.place_of("VERSION")) else ""
    numbers = [UNKNOWN] * 4 if UNKNOWN in version else [*version.split("."), "", "", ""]
    facts = {"SOURCE_DIR": state.folder.source, "BINARY_DIR": state.folder.binary, "VERSION": version}
    facts |= {
        f"VERSION_{part}": number for part, number in zip(("MAJOR", "MINOR", "PATCH", "TWEAK"), numbers, strict=False)
    }
    facts["IS_TOP_LEVEL"] = "ON" if state.scope.parent is None else "OFF"
    for key, text in (facts | {"NAME": name}).items():
        call.set(f"PROJECT_{key}", plain(text))
        if is_first:
            assign(state.cache, f"CMAKE_PROJECT_{key}", plain(text), TRUE)
        if key in facts and text:
            assign(state.cache, f"{name}_{key}", plain(text), call.here)
    if is_first:
        _offer_shared_libraries(state)
    if is_first and "CMAKE_BUILD_TYPE" not in state.given:  # It decides `NDEBUG`.
        usual = state.cache.get("CMAKE_BUILD_TYPE", UNSET).value
        choices = [each for each in ("Debug", "Release") if plain(each) != usual]
        value = with_choices(state, "CMAKE_BUILD_TYPE", usual, usual[0][0] if usual else "none", choices)
        assign(state.cache, "CMAKE_BUILD_TYPE", value, TRUE)


def _offer_shared_libraries(state: State) -> None:
    """It needs no `option()`, and is a switch wherever the scripts ask for it."""
    scripts, name = state.all_scripts, "BUILD_SHARED_LIBS"
    is_declared = re.search(rf"(?i:option)\s*\(\s*{name}\b|{name}\s[^()]*\bCACHE\b", scripts)
    if name in scripts and name not in state.cache and not is_declared:
        assign(state.cache, name, plain("ON"), offer(state, name, "OFF", ["ON"]).get("ON", FALSE))


def _policy(call: Call) -> None:
    if call.text(0) == "VERSION":
        call.state.version = version_of(call.text(1).rpartition("...")[2])
    elif call.text(0) == "SET":
        call.state.policies[call.text(1)] = call.text(2) == "NEW"


def _message(call: Call) -> None:
    if call.arguments[0].text in ("FATAL_ERROR", "SEND_ERROR"):
        found = values.some_texts(sum(call.values[1:], ()), call.here)
        text = next(iter(found)) if len(found) == 1 else " ".join(each.text for each in call.arguments[1:])
        text = re.sub(r"\s+", " ", text.replace(UNKNOWN, "…").replace(f"{SOURCE}/", ""))
        call.state.build.refusals.append(Refusal(call.here, text.strip()[:_LONGEST_MESSAGE]))


def _not_followed(call: Call) -> None:
    call.state.passed_over()


HANDLERS: Handlers = {
    "cmake_minimum_required": _policy,
    "cmake_policy": _policy,
    "message": _message,
    "cmake_language": _not_followed,
}

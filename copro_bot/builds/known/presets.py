"""The configure presets of `CMakePresets.json`, as the arguments that they stand for."""

from __future__ import annotations

import json
import posixpath
from typing import Any

from copro_bot.builds.known.jobs.records import listed, mapping, text_of
from copro_bot.builds.read.view import View

_MOST_FILES = 20
_Preset = dict[str, Any]


def presets(view: View) -> dict[str, list[str]]:
    """By name. A file that is not valid has none, and CMake will say why."""
    stated: dict[str, _Preset] = {}
    paths = ["CMakePresets.json"]
    for path in paths:
        try:
            content = mapping(json.loads(view.text(path)))
        except (ValueError, RecursionError):
            continue
        stated |= {text_of(each.get("name")): each for each in map(mapping, listed(content.get("configurePresets")))}
        folder = posixpath.dirname(path)
        included = [posixpath.normpath(posixpath.join(folder, text_of(it))) for it in listed(content.get("include"))]
        paths += [each for each in included if each not in paths][: max(0, _MOST_FILES - len(paths))]
    resolved: dict[str, _Preset] = {}
    return {
        name: [f"-D{key}={_value(it)}" for key, it in _variables(name, stated, resolved).items() if it is not None]
        for name, preset in stated.items()
        if name and not preset.get("hidden")
    }


def _variables(name: str, stated: dict[str, _Preset], resolved: dict[str, _Preset]) -> _Preset:
    """Of two parents that disagree, the first wins."""
    if name not in resolved:
        preset, found = stated.get(name, {}), resolved.setdefault(name, {})
        for parent in reversed(listed(preset.get("inherits"))):
            found |= _variables(text_of(parent), stated, resolved)
        found |= {"CMAKE_TOOLCHAIN_FILE": preset["toolchainFile"]} if "toolchainFile" in preset else {}
        condition = mapping(preset.get("condition"))
        if condition.get("type") == "equals" and condition.get("lhs") == "${hostSystemName}":
            found["CMAKE_SYSTEM_NAME"] = condition.get("rhs")
        found |= mapping(preset.get("cacheVariables"))
    return resolved[name]


def _value(stated: object) -> str:
    return text_of(mapping(stated).get("value", stated))

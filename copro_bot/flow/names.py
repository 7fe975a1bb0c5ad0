"""What the names of a translation unit stand for, as far as their declarations tell."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from functools import cache
from math import inf
from typing import NamedTuple

from copro_bot.facts.records import Declaration, Named
from copro_bot.facts.scope import Found, Scope
from copro_bot.facts.unit import facts_of
from copro_bot.flow import library
from copro_bot.flow.function import Function, function_of
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model import system
from copro_bot.origins.names import is_no_macro
from copro_bot.syntax import keywords
from copro_bot.syntax.units import Unit, units_of

_CALL = re.compile(r"(\w+)\s*\(")
_NO_RETURN = re.compile(r"no_?return|__dead", re.IGNORECASE)
_NUMBER_TYPE = re.compile(
    r"(?:_*[us]_?)?(?:int|char|short|long)\w*|(?:s?size|off|time|pid|[ug]id|mode|socklen|ptrdiff)_t|bool"
)
_MOST_DECLARATIONS = 24
_FORWARDING_LEVELS = 2
_SHORT_BODY = 1500  # Characters.
OTHER_FILES = "callees in other files"  # Under this key a project has the way to find them.


class Body(NamedTuple):
    function: Function
    declaration: Declaration
    condition: Cond
    scope: Scope  # Of the translation unit that it is in.


class Names:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        pairs = scope.translation.project.settings.allocators
        self.allocators = library.ALLOCATORS | set(pairs)
        self.destructors = library.DESTRUCTORS | set(pairs.values())
        self.declarations = cache(self._declarations)
        self.other_files = cache(self._other_files)
        self.definitions = cache(self._definitions)
        self.bodies = cache(self._bodies)
        self.varies = cache(self._varies)
        self.never_returns = cache(self._never_returns)
        self.may_not_return = cache(self._may_not_return)
        self.may_allocate = cache(self._may_allocate)
        self.may_release = cache(self._may_release)

    def _declarations(self, name: str) -> list[Found]:
        is_common = not name or len(self._scope.candidates(name)) > _MOST_DECLARATIONS
        return [] if is_common else list(self._scope.every("ordinary", name))

    def _definitions(self, name: str) -> list[tuple[Found, Unit]]:
        own = self._own_definitions(name)
        return own or [each for scope in self.other_files(name) for each in _with_bodies(scope.every("ordinary", name))]

    def _own_definitions(self, name: str) -> list[tuple[Found, Unit]]:
        ends = (unit.source.code[unit.end - 1] for _, _, unit in self._scope.candidates(name)) if name else ()
        return _with_bodies(self.declarations(name)) if "}" in ends else []

    def _may_call(self, name: str, is_wanted: Callable[[str], bool], longest: float = inf) -> bool:
        """Another file is read only if its text shows such a call."""
        if not self._own_definitions(name):
            place = self._place(name)
            texts = self._scope.translation.project.derived[OTHER_FILES].bodies(name, *place) if place else ()
            if not any(is_wanted(callee) for text in texts for callee in _CALL.findall(text)):
                return False
        units = (unit for _, unit in self.definitions(name) if unit.end - unit.start < longest)
        return any(is_wanted(callee) for unit in units for callee in _called(unit))

    def _other_files(self, name: str) -> dict[Scope, Cond]:
        """Those of the same program that define a function in several forms, and when each is linked."""
        place = self._place(name)
        return dict(self._scope.translation.project.derived[OTHER_FILES](name, *place)) if place else {}

    def _place(self, name: str) -> tuple[str, str] | None:
        """Its user and its header, if other files can be asked about it."""
        unit = self._scope.translation
        candidates = (
            self._scope.candidates(name) if name and OTHER_FILES in unit.project.derived and not unit.cpp else []
        )
        return (unit.path, candidates[0][1].path) if candidates and not system.is_name(name) else None

    def _bodies(self, name: str) -> list[Body]:
        found, seen = [], FALSE
        for each, unit in self.definitions(name):
            others = self.other_files(name).items() if each.file.translation is not self._scope.translation else ()
            scope, linked = next(
                (it for it in others if it[0].translation is each.file.translation), (self._scope, TRUE)
            )
            if each.declaration.weak or seen & each.defined & linked is not FALSE:
                return []  # Another may take its place, or it is overloaded.
            seen |= each.defined & linked
            facts = facts_of(each.file, unit)
            for function in facts.functions if not facts.gaps else ():
                if function.declaration.name == name and facts.offset(function.declaration.index) == each.offset:
                    cond = each.defined & linked & function.declaration.condition
                    found += [Body(function_of(facts), function.declaration, cond, scope)] if cond is not FALSE else []
        return found

    def _varies(self, name: str, levels: int = _FORWARDING_LEVELS) -> bool:
        """From the text alone: whether options choose its body or a part of it, or that of one it calls."""
        for each, unit in self.definitions(name):
            declared = any_of(other.condition for other in self.declarations(name))
            is_elsewhere = each.file.translation is not self._scope.translation
            if len(unit.runs) > 1 or is_elsewhere or not declared.implies(each.defined):
                return True
            may_forward = levels and each.file.parent is None and unit.end - unit.start < _SHORT_BODY
            if may_forward and any(
                self.varies(callee, levels - 1) for callee in _called(unit) if self._is_plain(callee) and callee != name
            ):
                return True
        return False

    def _is_plain(self, name: str) -> bool:
        return name not in keywords.CPP and name not in self._scope.translation.table and not name.startswith("__")

    def _may_not_return(self, name: str) -> bool:
        return self._may_call(name, lambda each: each in library.NEVER_RETURN or library.sounds_final(each))

    def _may_allocate(self, name: str, by_sound: bool = True) -> bool:
        def allocates(each: str) -> bool:
            return each in self.allocators or (by_sound and library.sounds_allocating(each))

        return allocates(name) or self._may_call(name, allocates)

    def _may_release(self, name: str) -> bool:
        if name in self.destructors or library.sounds_releasing(name):
            return True
        return self._may_call(name, lambda it: it in self.destructors or library.sounds_freeing(it), _SHORT_BODY // 4)

    def is_allocator(self, name: str) -> bool:
        return name in self.allocators or library.sounds_allocating(name)

    def has_body(self, name: str) -> bool:
        return bool(self.definitions(name))

    def _never_returns(self, name: str) -> bool:
        """An attribute counts though only some compilers get to see it."""
        if name in library.NEVER_RETURN or library.sounds_final(name):
            return True
        texts = (token[0] for each in self.declarations(name) for token in each.facts.tokens[:80])
        return any(_NO_RETURN.search(text) for text in texts if len(text) > 5)

    def replaces(self, callee: str, macros: Collection[str]) -> bool:
        """Whether a call inside those macros is the one that does their work."""
        return any(macro[-4:] in callee.lower() for macro in macros)

    def parameter(self, name: str, position: int) -> list[str] | None:
        """The words of its type. None if the function has no prototype here."""
        for each in self.declarations(name):
            tokens, opening = each.facts.tokens, each.declaration.parameters
            closing = each.facts.brackets.partner.get(opening)
            if closing is not None:
                texts = " ".join(tokens[at][0] for at in range(opening + 1, closing) if at not in each.facts.edits)
                words = [*texts.split(",")[position : position + 1], ""][0].split()
                words = words[:-1] if len(words) > 1 and words[-1].isidentifier() else words
                return [word for word in words if word != "const"]
        return None

    def takes_value(self, name: str, position: int) -> bool:
        """Not if it may be a macro that we lack, or takes a reference."""
        words = self.parameter(name, position)
        if words is not None:
            return "&" not in words and not (self._scope.translation.cpp and len(self.declarations(name)) > 1)
        unit = self._scope.translation
        return self.is_function(name) or (is_no_macro(name) and not unit.cpp and name not in unit.table)

    def is_function(self, name: str) -> bool:
        is_known = name in library.DESTRUCTORS or (is_no_macro(name) and system.is_name(name))
        return is_known or any(each.declaration.kind == "function" for each in self.declarations(name))

    def is_number(self, variable: Declaration) -> bool:
        return all(isinstance(base, Named) and _NUMBER_TYPE.fullmatch(base.name) for base in variable.types)

    def is_scalar(self, variable: Declaration, levels: int = 6) -> bool:
        """Or a plain struct: anything but an array, or an object that a constructor fills."""
        if variable.shape:
            return variable.shape[0] == "*"
        for base in variable.types:
            is_typedef = isinstance(base, Named) and base.namespace == "ordinary"
            if not is_typedef or not isinstance(base, Named):
                if self._scope.translation.cpp:
                    return False
            elif not _NUMBER_TYPE.fullmatch(base.name):
                found = [each.declaration for each in self._scope.remembered("ordinary", base.name).found]
                if not (levels and found and all(self.is_scalar(each, levels - 1) for each in found)):
                    return False
        return True


def _with_bodies(declarations: Iterable[Found]) -> list[tuple[Found, Unit]]:
    defined = (each for each in declarations if each.declaration.kind == "function" and each.defined is not FALSE)
    return [(each, unit) for each in defined if (unit := units_of(each.file.walk).at(each.offset))]


def _called(unit: Unit) -> list[str]:
    return list(dict.fromkeys(_CALL.findall(unit.source.code, unit.start, unit.end)))

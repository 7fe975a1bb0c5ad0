"""Where a translation unit has a name of the C library: it includes a header that declares it, with the right macro."""

from __future__ import annotations

from typing import TYPE_CHECKING

from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model import system
from copro_bot.origins.headers import Headers
from copro_bot.origins.macros import Macros

if TYPE_CHECKING:
    from copro_bot.preprocessor.translation import Translation

# What asks for `_GNU_SOURCE` in a build file without naming it.
_EXTENSIONS = ("USE_SYSTEM_EXTENSIONS", "gl_EARLY", "gl_INIT")


class CLibrary:
    def __init__(self, unit: Translation) -> None:
        self._translation, self._macros = unit, Macros.of(unit)
        self._headers: dict[str, Cond] = {}
        self._features: dict[str, Cond] = {"": TRUE}
        self._declared: dict[str, Cond] = {}

    @staticmethod
    def of(unit: Translation) -> CLibrary:
        derived = unit.root.derived
        found: CLibrary = derived.get(CLibrary) or derived.setdefault(CLibrary, CLibrary(unit))
        return found

    def declares(self, name: str) -> Cond:
        if name not in self._declared:
            included = [(at, it.feature) for it in system.declarers(name) if (at := self._when(it.header)) is not FALSE]
            cond = any_of(at for at, feature in included if not feature)
            if cond is not TRUE:
                cond |= any_of(at & self._has(feature) for at, feature in included)
            self._declared[name] = cond
        return self._declared[name]

    def _when(self, header: str) -> Cond:
        """It is included, by the code or by the template of a generated header."""
        if header not in self._headers:
            unit = self._translation
            conds = [unit.missing.get(header, FALSE), *Headers.of(unit).spelling(header).values()]
            # The usual machine has every one of these headers, whatever a probe for it is called.
            self._headers[header] = any_of(conds).exists(self._macros.is_probed)
        return self._headers[header]

    def comes_unseen(self, name: str) -> bool:
        """No header that we see has it, nor others that the file calls, so a generated header must include theirs."""
        unit = self._translation
        if self.declares(name) is not FALSE or not Headers.of(unit).settings:
            return False
        source = unit.root.source
        called = (word for word in source.words - {name} if system.is_basic_name(word) and f"{word}(" in source.code)
        return any(self.declares(word) is FALSE and word not in unit.table for word in called)

    def hides(self, name: str) -> dict[str, Cond]:
        """For each feature macro that is off: where an included header would declare the name with it."""
        found: dict[str, Cond] = {}
        for header, feature in system.declarers(name):
            if self._when(header) is not FALSE and (cond := self._when(header) - self._has(feature)) is not FALSE:
                found[feature] = found.get(feature, FALSE) | cond
        return found

    def _has(self, feature: str) -> Cond:
        if feature not in self._features:
            cond = self._defined(feature)
            if feature != system.ALL_FEATURES:
                cond |= self._has(system.ALL_FEATURES)
            elif cond is not TRUE:
                cond |= self._defined("__USE_GNU")
            self._features[feature] = cond
        return self._features[feature]

    def _defined(self, macro: str) -> Cond:
        """An `#undef` is of no account: the first header of the C library settles the features."""
        unit = self._translation
        cond = any_of(
            file.at(directive.start)
            for file in unit.inclusions
            if macro in file.walk.outputs
            for directive in file.source.directives
            if directive.macro and directive.text == macro
        ).exists(self._macros.is_probed)
        if cond is TRUE or unit.cpp or unit.project.outside(macro).entry.has_body is not FALSE:
            return TRUE
        words = (macro, *_EXTENSIONS)
        return TRUE if unit.project.model.option(macro) or any(map(unit.project.is_in_build_files, words)) else cond

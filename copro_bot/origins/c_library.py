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
        included = (name for name in self._translation.missing if system.is_header(name))
        # The usual machine has every one of these headers, whatever a probe for it is called.
        self._headers = {name: self._translation.missing[name].exists(self._macros.is_probed) for name in included}
        self._features: dict[str, Cond] = {"": TRUE}
        self._declared: dict[str, Cond] = {}

    @staticmethod
    def of(unit: Translation) -> CLibrary:
        derived = unit.root.derived
        found: CLibrary = derived.get(CLibrary) or derived.setdefault(CLibrary, CLibrary(unit))
        return found

    def declares(self, name: str) -> Cond:
        if name not in self._declared:
            included = [each for each in system.declarers(name) if each.header in self._headers]
            cond = any_of(self._headers[header] for header, feature in included if not feature)
            if cond is not TRUE:
                cond |= any_of(self._headers[header] & self._has(feature) for header, feature in included)
            self._declared[name] = cond
        return self._declared[name]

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
            if header in self._headers and (cond := self._headers[header] - self._has(feature)) is not FALSE:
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

"""Which macros of a file's conditions may be options at all, and which are the code's own business."""

from __future__ import annotations

from functools import cache

from copro_bot.evidence import Interaction
from copro_bot.logic.cond import FALSE, Atom, Cond, variable
from copro_bot.model import platforms
from copro_bot.model.rule import ARGUMENT, is_build_atom
from copro_bot.origins import files
from copro_bot.origins.macros import Origin
from copro_bot.origins.names import is_guard, is_no_macro
from copro_bot.program.state import State
from copro_bot.rules.fault import Subject


class Settable:
    def __init__(self, state: State, subject: Subject) -> None:
        self._state, self._subject, self._model = state, subject, state.project.model
        self._unit = subject.file.translation
        self._is_option = cache(self._may_be_set)

    def marked(self, interaction: Interaction) -> Interaction:
        """With the options that may be flipped for it, and the source file to compile."""
        names = {atom.name for atom in interaction.other.atoms if atom.kind not in ("opaque", "shorthand")}
        context = self._without_replacements(interaction.context, interaction.other)
        options = frozenset(filter(self._is_option, names))
        return interaction._replace(context=context, options=options, unit=interaction.unit or self._unit.path)

    def _without_replacements(self, context: Cond, other: Cond) -> Cond:
        """People may replace a macro that takes arguments, but not by the `1` that a plain `-D` gives."""
        for atom in context.atoms | other.atoms:
            entry = self._unit.table.get(atom.name) if atom.kind == "defined" else None
            if entry and entry.takes_arguments and not self._subject.space.holds(variable(atom), {}):
                context -= variable(atom)
        return context

    def _may_be_set(self, name: str) -> bool:
        model = self._model
        if is_build_atom(name):
            return name.startswith(ARGUMENT)
        if model.macros.bodies.get(name) or platforms.is_known(name):
            return True
        origin = self._subject.macros.origin(Atom(name, "defined"))
        if origin is Origin.SWITCH and name in self._unit.defaults and not model.option(name):
            return self._is_setting(name)
        if origin in (Origin.BY_HAND, Origin.UNREAD):
            return not (name.startswith("_") or model.has_menu or self._is_internal(name))
        return origin is Origin.SWITCH and not model.is_of_another_build(name)

    def _is_setting(self, name: str) -> bool:
        """A default is there to be changed if a header of settings gives it, or if the build has no switches."""
        holders = (
            each.path for each in self._unit.inclusions if name in each.source.tested or name in each.walk.defaults
        )
        return not (self._model.build and self._model.build.switches) or any(map(files.may_hold_settings, holders))

    def _is_internal(self, name: str) -> bool:
        """It has a fallback, is one source file's own, guards a header, or is spelled like a function."""
        if (entry := self._unit.table.get(name)) and entry.has_body is not FALSE:
            return True
        if is_guard(name) or is_no_macro(name):
            return True
        return any(path.endswith(".c") for path in self._state.corpus.with_define(name) or ())

"""Which macros of a condition a person can set, and the condition with each of them flipped."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.builds.ci import words_in_ci
from copro_bot.evidence import Exposure
from copro_bot.logic.cond import FALSE, Atom, Cond, variable
from copro_bot.model.rule import ARGUMENT, is_build_atom
from copro_bot.model.space import Space
from copro_bot.preprocessor import dialects
from copro_bot.program.state import State
from copro_bot.rules.fault import Subject
from copro_bot.rules.outside import is_environment

_MOST_FLIPPED = 6  # A condition with more options than this is flipped as a whole.


class Settable:
    def __init__(self, state: State, subject: Subject) -> None:
        self._state, self._subject, self._model = state, subject, state.project.model
        self._unit = subject.file.translation.path
        self._verdicts: dict[str, bool] = {}

    def whole(self, context: Cond, cond: Cond, why: str) -> Exposure | None:
        """None unless `cond` takes an option that the default build does not have so."""
        space = self._subject.space
        if context & cond is FALSE or space.holds(cond, {}):
            return None
        atoms = self._options(cond)
        needed = [atom for atom in atoms if cond & _usual(atom, space) is FALSE] or atoms
        if not needed:
            return None
        name = needed[0].name.removeprefix(ARGUMENT)
        return Exposure(context & cond, name, why.replace("{}", name), self._is_preferred(needed[0].name), self._unit)

    def flips(self, context: Cond, deciding: Cond, why: str, is_direct: bool) -> Iterator[Exposure]:
        context = self._without_replacements(context, deciding)
        if context & deciding is FALSE or context.implies(deciding):
            return
        space = self._subject.space
        others = (atom for atom in self._options(deciding) if not self._is_offered(atom.name))
        usual = {atom: space.holds(variable(atom), {}) for atom in others if atom not in context.atoms}
        deciding = deciding.assume(usual.get) if usual else deciding
        atoms = [atom for atom in self._options(deciding) if self._is_offered(atom.name)]
        if len(atoms) > _MOST_FLIPPED or not deciding.is_plain:
            whole = self.whole(context, ~deciding if space.holds(deciding, {}) else deciding, why) if atoms else None
            yield from [whole._replace(is_direct=False)] if whole else ()
            return
        done: set[str] = set()
        for atom in sorted(atoms, key=lambda atom: atom.bound):
            if atom.name in done or context & _usual(atom, space) is FALSE:
                continue
            cond = (context - _usual(atom, space)) & (deciding.given(atom, True) ^ deciding.given(atom, False))
            if cond is not FALSE:
                done.add(atom.name)
                name = atom.name.removeprefix(ARGUMENT)
                yield Exposure(
                    cond, name, why.replace("{}", name), is_direct and self._is_preferred(atom.name), self._unit
                )

    def _without_replacements(self, context: Cond, deciding: Cond) -> Cond:
        """People may replace a macro that takes arguments, but not by the `1` that a plain `-D` gives."""
        table = self._subject.file.translation.table
        for atom in context.atoms | deciding.atoms:
            entry = table.get(atom.name) if atom.kind == "defined" else None
            if entry and entry.takes_arguments and not self._subject.space.holds(variable(atom), {}):
                context -= variable(atom)
        return context

    def _options(self, cond: Cond) -> list[Atom]:
        return [atom for atom in sorted(cond.atoms) if self._is_option(atom)]

    def _is_offered(self, name: str) -> bool:
        """Where the build has switches, another macro may need a library or a system that is not there."""
        model = self._model
        is_listed = model.option(name) or name in self._subject.file.translation.defaults or name == "NDEBUG"
        return bool(is_listed) or name.startswith(ARGUMENT) or not (model.build and model.build.switches)

    def _is_preferred(self, name: str) -> bool:
        """The project offers it, and its CI does not already build with it."""
        model, project = self._model, self._state.project
        if not self._is_offered(name):
            return False
        if words_in_ci not in project.derived:
            project.derived[words_in_ci] = words_in_ci(project.tree)
        atoms = {name, *(atom for at in model.macros.bodies.get(name, {}).values() for atom in at.names)}
        spellings = {f"-D{name}", *(atom[1:] for atom in atoms if atom.startswith(ARGUMENT))}
        return spellings.isdisjoint(project.derived[words_in_ci])

    def _is_option(self, atom: Atom) -> bool:
        name, model = atom.name, self._model
        if atom.kind == "opaque" or is_build_atom(name):
            return name.startswith(ARGUMENT)
        if name not in self._verdicts:
            if name in model.macros.bodies:
                verdict = model.is_switched(name)
            elif model.is_kconfig(name) or name in self._subject.file.translation.defaults or name == "NDEBUG":
                verdict = True
            else:
                is_other = (
                    is_environment(atom)
                    or name.startswith("_")
                    or model.has_menu
                    or model.programs.is_chosen_by_program(name)
                )
                verdict = not (is_other or model.is_of_another_build(name)) and (
                    model.option(name) is not None or not self._is_internal(name)
                )
            self._verdicts[name] = verdict
        return self._verdicts[name]

    def _is_internal(self, name: str) -> bool:
        """It has a fallback, is one source file's own, guards a header, or is spelled like a function."""
        if (entry := self._subject.file.translation.table.get(name)) and entry.has_body is not FALSE:
            return True
        if dialects.looks_like_guard(name) or name.islower():
            return True
        return any(path.endswith(".c") for path in self._state.corpus.with_define(name) or ())


def _usual(atom: Atom, space: Space) -> Cond:
    return variable(atom) if space.holds(variable(atom), {}) else ~variable(atom)

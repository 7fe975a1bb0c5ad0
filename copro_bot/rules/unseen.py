"""Whether a name that we see no declaration of really has none: the evidence, for each kind of name.

| The name is                | It is missing where                                                                  |
|----------------------------|--------------------------------------------------------------------------------------|
| declared by the project    | that declaration is compiled out, and is not a fallback for what the machine may have |
| one of the C library       | no included header declares it, and no library's header could have brought one        |
| neither                    | no header is included that could declare it                                           |
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from copro_bot.facts.records import Reference
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, defined
from copro_bot.model import platforms, system
from copro_bot.model.rule import satisfies
from copro_bot.preprocessor import dialects
from copro_bot.rules import own_names
from copro_bot.rules.c_library import CLibrary
from copro_bot.rules.fault import Subject
from copro_bot.rules.outside import Outside, is_version, on_host, uses_in
from copro_bot.rules.use_site import UseSite


class Missing(NamedTuple):
    condition: Cond
    doubt: str = ""
    certain: Cond = TRUE  # The part where nothing unread is included, for the witness.


DECLARED = Missing(FALSE)


class Unseen:
    """For one use of a name. `lacking` is where it is compiled without a declaration that we can see."""

    def __init__(self, subject: Subject, facts: UnitFacts, name: str, index: int, lacking: Cond) -> None:
        self.subject, self.facts, self.name, self.index, self.lacking = subject, facts, name, index, lacking
        self.outside, self.space = Outside.of(subject.file), subject.space
        self.project = subject.file.translation.project

    # The project declares it

    def of_project(self, found: Sequence[Found], ours: Cond) -> Missing:
        """`ours` says when it does, by a declaration among `found` or by a macro."""
        kinds = {each.declaration.kind for each in found}
        is_variable = any(each.declaration.kind == "global" and each.declaration.extern is FALSE for each in found)
        if is_variable and (not self.outside.libraries or self._is_on_host(self.lacking)):
            # A library seldom brings a variable in place of ours, unless ours is in a header that stands in for it.
            return Missing(self.lacking - any_of(self.outside.instead_of(each.file) for each in found))
        if self.outside.is_system(self.name) and self._may_have_c_library():
            return DECLARED
        outside = self.outside
        unread = outside.any_library(self.lacking)
        # A macro or a function is what projects write to make one version of a library look like another.
        is_shim = kinds <= {"function"}
        lacking = self.lacking - self._fallback(ours, unread, is_shim) - outside.alternatives(ours)
        lacking -= any_of(outside.alternatives(each.condition) for each in found)
        if self._replaces_theirs(ours):
            lacking -= unread
        if self.name.isupper() and kinds == {"function"}:
            lacking -= unread  # What we took for its definition is a use of their macro.
        if lacking is FALSE or self.space.possible(self.subject.built & lacking - unread):
            return Missing(lacking, certain=~unread)
        rests_on_machine = not self.space.possible(self.subject.built & outside.on_usual_machine(~ours))
        is_odd = any(map(outside.is_given, ours.atoms)) and (rests_on_machine or self._fails_as_usual(lacking))
        is_theirs = not found or (is_shim and bool(outside.library_of(self.name)))
        is_stand_in = is_theirs and self._fails_as_usual(lacking) and not outside.is_own_choice(ours)
        if not (is_odd or is_stand_in or any(_is_among_stand_ins(each, lacking) for each in found)):
            return Missing(lacking)
        if is_theirs and self._is_used_without(ours):
            return DECLARED
        return Missing(lacking - self._already_used(ours), outside.unless(outside.libraries, lacking, self.name))

    def _replaces_theirs(self, ours: Cond) -> bool:
        """The project itself expects a header to have the name.

        Its macro follows an `#undef`, calls the function of that name, or is one of a group under `#ifndef` of another.
        """
        unit = self.subject.file.translation
        files = (file for file in unit.inclusions if self.name in file.walk.outputs)
        own = [(file, each) for file in files for each in file.source.by_macro.get(self.name, ())]
        if any(each.macro and self.name in each.macro.body for _, each in own):
            return True
        if [each.kind for _, each in own[:2]] == ["undef", "define"] and len(
            {file.at(it.start) for file, it in own[:2]}
        ) == 1:
            return True
        absent = (atom.name for atom in ours.atoms if atom.kind == "defined" and ours.given(atom, True) is FALSE)
        return any(ours.implies(entry.has_body) for name in absent if (entry := unit.table.get(name)))

    def _is_used_without(self, ours: Cond) -> bool:
        """Whether other files built with no guard around the name. A scan cannot tell old uses from new ones."""
        opposite = self.subject.opposite
        return opposite is None or (not self.space.holds(ours, {}) and opposite.uses_elsewhere(self.name))

    def _may_have_c_library(self) -> bool:
        if system.is_basic_name(self.name):
            return True
        library = CLibrary.of(self.subject.file)
        is_near = library.declares(self.name) is not FALSE or library.hides(self.name) or self.outside.libraries
        return bool(is_near or self.outside.settings_headers or self.project.is_freestanding or not self.subject.whole)

    def _fallback(self, ours: Cond, unread: Cond, is_shim: bool) -> Cond:
        """Where our declaration is absent because the machine has its own."""
        outside = self.outside
        result = ours | ours.given(Atom(self.name, "defined"), False)
        for atom in ours.atoms:
            if platforms.is_probe(atom.name) or outside.is_probed(atom):
                result |= result.given(atom, False)
        is_foreign = not self._is_on_host(self.lacking)
        unseen = TRUE if is_foreign and outside.reaches_system else unread
        if unseen is FALSE:
            return result

        def is_free(atom: Atom) -> bool:
            is_ordered = outside.is_probed(atom) or (is_version(atom.name) and atom.kind != "defined" and not is_shim)
            return (outside.is_given(atom) and not is_ordered) or dialects.asks_for_replacement(atom.name)

        wider = result.exists(is_free)
        # A later version of a library has what we declare for an earlier one.
        for atom in sorted((atom for atom in wider.atoms if is_version(atom.name)), key=lambda atom: atom.bound):
            wider |= wider.given(atom, False)
        return result | (wider & unseen)

    def _fails_as_usual(self, lacking: Cond) -> bool:
        """Whether the plainest configuration that compiles the use is one that lacks the name."""
        needed = (self.subject.built & self.subject.file.at(self.facts.offset(self.index))).atoms
        others = (atom for atom in lacking.atoms - needed if atom.kind != "opaque")
        usual = {atom: satisfies(self.space.default(atom.name), atom) for atom in others}
        return lacking.assume(usual.get) is not FALSE

    def _already_used(self, supplied: Cond) -> Cond:
        """Where the file built although it used the name, so that something which we cannot see declares it.

        A change has its other side to tell. Without one, only the default configuration is known to build.
        """
        subject, opposite = self.subject, self.subject.opposite
        if not (self.outside.libraries or self.outside.settings_headers or system.is_name(self.name)):
            return FALSE
        used = opposite.uses(self.name) if opposite else uses_in(subject.file, self.name)
        used -= subject.declared_opposite(self.name)
        if self.space.holds(subject.built & used - supplied, {}):
            return TRUE
        return used if opposite else FALSE

    # The C library declares it

    def of_c_library(self) -> Missing:
        subject, outside, library = self.subject, self.outside, CLibrary.of(self.subject.file)
        declared = library.declares(self.name)
        if declared is TRUE or self.facts.cpp or not subject.whole or self.project.is_freestanding:
            return DECLARED
        if declared is FALSE and self.name in system.NEW_KEYWORDS:
            return DECLARED
        lacking = self.lacking - outside.on_usual_machine(declared)
        if lacking is FALSE or self._needs_machine(lacking.exists(_is_platform)):
            return DECLARED
        hidden = {feature: cond for feature, cond in library.hides(self.name).items() if cond & lacking is not FALSE}
        # Any library's header may include one of the C library, but hardly asks for its extensions.
        lost = lacking & any_of(cond for feature, cond in hidden.items() if self._was_defined(feature))
        if lost is not FALSE and self._is_on_host(lost):
            return Missing(lost, certain=on_host(lost, self.space))
        missing = self._without_libraries(lacking, declared)
        if missing.condition is FALSE:
            return DECLARED
        doubt = outside.unless(outside.written_by_hand, missing.condition)
        if hidden:
            doubt = f"unless the build defines {min(hidden)}"
        elif declared is FALSE and outside.with_library is FALSE:
            doubt = doubt or "unless another C library's headers bring it"
        return missing._replace(doubt=doubt)

    def _was_defined(self, feature: str) -> bool:
        return any(self.subject.declared_opposite(each) is not FALSE for each in (feature, system.ALL_FEATURES))

    # Nothing that we read declares it

    def of_library(self, reference: Reference, is_option: bool, is_macro: bool) -> Missing:
        name, outside, lacking = self.name, self.outside, self.lacking
        site = UseSite(self.subject, self.facts, self.index)
        if name in self.facts.loose_names:
            return DECLARED  # A macro that we do not know may have declared it there.
        opposite = self.subject.declared_opposite(name, self.facts.function_at(self.index))
        was_fallback = outside.with_library is not FALSE and any(map(outside.is_given, opposite.atoms))
        if not was_fallback and self.space.possible(lacking & opposite):
            return Missing(lacking, certain=opposite)
        if platforms.is_probe(name) or site.has_unknown_head() or site.may_be_designator():
            return DECLARED
        if self.project.model.is_kconfig(name):
            return Missing(lacking)
        if site.is_marked_as_used():
            return Missing(lacking)
        if reference.role != "call" and site.is_local_elsewhere():
            if not outside.libraries or not (callee := site.unknown_callee()):
                return Missing(lacking)
            return Missing(lacking - self._already_used(FALSE), f"unless `{callee}` is a macro that quotes or drops it")
        if own_names.is_own(self.subject, self.facts, self.index) and not self.project.is_in_build_files(name):
            unread = outside.unless({**outside.libraries, **outside.settings_headers}, lacking)
            return Missing(lacking - self._already_used(FALSE), unread)
        is_fragment = (
            dialects.side_folder(self.subject.file.path) and len(self.subject.file.translation.inclusions) == 1
        )
        if is_fragment or self._needs_machine(lacking):
            return DECLARED
        missing = self._without_libraries(lacking)
        if missing.condition is FALSE:
            return self._without_its_library()
        if is_option and not is_macro and not name.islower():
            return missing if name in self.subject.file.source.tested else DECLARED
        where = missing.condition & missing.certain
        if not (is_macro or name.islower()):
            # The build may pass it as a macro, or write it into a header.
            is_macro_like = name.isupper() or reference.role != "call"
            if dialects.side_folder(self.subject.file.path) or self.project.is_in_build_files(name):
                return DECLARED
            if is_macro_like and outside.unless(outside.settings_headers, where):
                return DECLARED
        return missing._replace(doubt=outside.unless(outside.written_by_hand, where))

    def _needs_machine(self, lacking: Cond) -> bool:
        """Code for another system, or for what a configure script found, uses names of which we have no table."""
        outside = self.outside
        needed = (atom for atom in lacking.atoms if outside.is_given(atom) or outside.is_found(atom))
        # What the usual machine has, and a switch turns on, is a feature like any other.
        unknown = (atom for atom in needed if outside.is_given(atom) or not self.space.default(atom.name))
        return any(lacking.given(atom, False) is FALSE for atom in unknown)

    def _without_libraries(self, lacking: Cond, declared: Cond = FALSE) -> Missing:
        subject, outside = self.subject, self.outside
        if outside.libraries and dialects.side_folder(subject.file.translation.path):
            return DECLARED
        bare = lacking - outside.with_library
        if bare is FALSE or not self._is_on_host(bare):
            return DECLARED
        certain = on_host(bare, self.space)
        # An unrelated library that is off by default would only make the condition longer.
        brief = lacking - (outside.any_library(lacking) & outside.with_library)
        cond = brief if subject.depends(brief) else bare
        if not self.space.possible(subject.present - lacking) and self._is_blind(cond):
            return DECLARED
        return Missing(cond - self._already_used(declared | outside.with_library), certain=certain)

    def _is_blind(self, cond: Cond) -> bool:
        """Not even the default configuration, which does build, has a header that could declare it."""
        return self.space.holds(self.subject.built & cond, {}) and not self.outside.library_of(self.name)

    def _without_its_library(self) -> Missing:
        """Other libraries are there, but not the one whose prefix it has."""
        outside = self.outside
        own = outside.library_of(self.name)
        if not own or dialects.side_folder(self.subject.file.translation.path):
            return DECLARED
        included = outside.with_any(own)
        cond = self.lacking - included
        if cond is FALSE or not self._is_on_host(cond):
            return DECLARED
        others = {header: when for header, when in outside.libraries.items() if header not in own}
        return Missing(cond - self._already_used(included), outside.unless(others, cond), on_host(cond, self.space))

    def _is_on_host(self, cond: Cond) -> bool:
        """Whether the usual system can have it. A build may tie macros of its own to the platform."""
        linux = defined("__linux__") if self.space.default("__linux__") else TRUE
        return self.space.possible(self.subject.built & on_host(cond, self.space), linux)


def _is_platform(atom: Atom) -> bool:
    return atom.kind != "opaque" and platforms.is_platform(atom.name)


def _is_among_stand_ins(found: Found, lacking: Cond) -> bool:
    """It is in an `#if` arm that defines constants of the C library, so the system's headers apply elsewhere."""
    file = found.file
    defines = (each for name, own in file.source.by_macro.items() if system.is_name(name) for each in own)
    arms = {file.condition & file.at(each.start) for each in defines if each.kind == "define"}
    return any(found.condition.implies(arm) and arm & lacking is FALSE for arm in arms)

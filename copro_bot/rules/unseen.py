"""Whether a name that we see no declaration of really has none: the evidence, for each kind of name.

| The name is                | It is missing where                                                                   |
|----------------------------|---------------------------------------------------------------------------------------|
| declared by the project    | that declaration is compiled out, and is not a fallback for what the machine may have |
| one of the C library       | no included header declares it, and no library's header could have brought one        |
| neither                    | no header is included that could declare it, or the code shows it to be our own       |
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from copro_bot.facts.records import Reference
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, defined
from copro_bot.model import system
from copro_bot.origins import files
from copro_bot.origins.c_library import CLibrary
from copro_bot.origins.macros import Origin, as_usual, on_host
from copro_bot.origins.names import is_no_macro, may_be_macro
from copro_bot.origins.reasons import Reason, Why
from copro_bot.rules import own_names
from copro_bot.rules.fault import Subject
from copro_bot.rules.use_site import UseSite, uses_in


class Missing(NamedTuple):
    condition: Cond
    reason: Reason | None = None
    certain: Cond = TRUE  # The part where nothing unread is included, for the witness.
    elsewhere: tuple[Reason, ...] | None = None  # The doubts about the rest, if the witness may lie there.


DECLARED = Missing(FALSE)


class Unseen:
    """For one use of a name. `lacking` is where it is compiled without a declaration that we can see."""

    def __init__(self, subject: Subject, facts: UnitFacts, name: str, index: int, lacking: Cond) -> None:
        self.subject, self.facts, self.name, self.index, self.lacking = subject, facts, name, index, lacking
        self.headers, self.macros, self.space = subject.headers, subject.macros, subject.space
        self.unit = subject.file.translation
        self.has_unknown_flags = files.has_unknown_flags(self.unit.path, self.unit.project.model)

    # The project declares it

    def of_project(self, found: Sequence[Found], ours: Cond) -> Missing:
        """`ours` says when it does, by a declaration among `found` or by a macro."""
        missing = self._beyond_stand_ins(found, ours)
        if self.subject.depends(missing.condition) or self.headers.is_system(self.name):
            return missing
        lacking = self.lacking - self._fallback(ours)
        doubt = self.headers.unless(self.headers.libraries or self.unit.missing, lacking, self.name)
        return Missing(lacking, Why.STANDS_IN(*doubt.names)) if doubt else missing

    def _beyond_stand_ins(self, found: Sequence[Found], ours: Cond) -> Missing:
        """Without the configurations in which an unread header most likely has the name."""
        headers, kinds = self.headers, {each.declaration.kind for each in found}
        is_variable = any(each.declaration.kind == "global" and each.declaration.extern is FALSE for each in found)
        if is_variable and (not headers.libraries or self._is_on_host(self.lacking)):
            # A library seldom brings a variable in place of ours, unless ours is in a header that stands in for it.
            return Missing(self.lacking - any_of(headers.instead_of(each.file) for each in found))
        if headers.is_system(self.name) and self._may_have_c_library():
            return DECLARED
        unread = headers.any_library(self.lacking)
        instead = any_of(map(headers.alternatives, (ours, *(each.condition for each in found))))
        # Each system has headers of its own, which says little of any one name.
        is_by_platform = all(self.macros.origin(atom) is Origin.PLATFORM for atom in ours.atoms)
        lacking = self.lacking - self._fallback(ours) - (FALSE if is_by_platform else instead)
        # What we took for the definition of a function in capitals is a use of their macro.
        if self._replaces_theirs(ours) or (may_be_macro(self.name) and kinds == {"function"}):
            lacking -= unread
        # A macro or a function is what projects write to make one version of a library look like another.
        is_shim = kinds <= {"function"}
        theirs = self._stands_in(ours, unread, is_shim) | instead
        if not self.space.possible(self.subject.built & lacking - theirs) and self._is_own(found, ours, lacking):
            return self._unless_theirs(lacking, ours)
        lacking -= theirs
        if lacking is FALSE:
            return DECLARED
        is_theirs = not found or (is_shim and bool(headers.library_of(self.name)))
        is_stand_in = is_theirs and self._fails_as_usual(lacking) and not self._is_own_choice(ours)
        is_doubtful = is_stand_in or any(_is_among_stand_ins(each, lacking) for each in found)
        if self.space.possible(self.subject.built & lacking - unread):
            return Missing(lacking, None, ~unread, headers.usual_doubts if is_doubtful else ())
        if is_stand_in and self._is_used_without(ours):
            return DECLARED
        return self._unless_theirs(lacking, ours) if is_doubtful else Missing(lacking)

    def _is_own(self, found: Sequence[Found], ours: Cond, lacking: Cond) -> bool:
        """It is no stand-in, to go by its name, or since the change only took away the `#include` that brought it."""
        opposite = self.subject.opposite
        is_untouched = opposite and found and all(opposite.has_same(each.file.path) for each in found)
        if is_untouched and self.space.possible(lacking & self.subject.declared_opposite(self.name)):
            return True
        if any(self.macros.origin(it) is Origin.LIBRARY and ours.given(it, True) is FALSE for it in ours.atoms):
            return False  # It is there for want of something in a library.
        is_private = any(not each.file.parent and each.declaration.static is not FALSE for each in found)
        is_named_so = self.headers.is_unlike_theirs(self.name) or (is_private and is_no_macro(self.name))
        return is_named_so and (self._is_on_host(ours) or self._is_on_host(lacking))

    def _unless_theirs(self, lacking: Cond, ours: Cond) -> Missing:
        unread = self.headers.libraries or self.unit.missing
        return Missing(lacking - self._already_used(ours), self.headers.unless(unread, lacking, self.name))

    def _is_own_choice(self, cond: Cond) -> bool:
        """Whether it speaks only of the project's switches, none of which chooses a library."""
        choosing = {name for library in self.headers.libraries.values() for name in library.names}
        return all(self.macros.origin(atom) is Origin.SWITCH and atom.name not in choosing for atom in cond.atoms)

    def _replaces_theirs(self, ours: Cond) -> bool:
        """The project itself expects a header to have the name.

        Its macro follows an `#undef`, calls the function of that name, or is one of a group under `#ifndef` of another.
        """
        definers = (file for file in self.unit.inclusions if self.name in file.walk.outputs)
        own = [(file, each) for file in definers for each in file.source.by_macro.get(self.name, ())]
        if any(each.macro and self.name in each.macro.body for _, each in own):
            return True
        places = {file.at(each.start) for file, each in own[:2]}
        if [each.kind for _, each in own[:2]] == ["undef", "define"] and len(places) == 1:
            return True
        absent = (atom.name for atom in ours.atoms if atom.kind == "defined" and ours.given(atom, True) is FALSE)
        return any(ours.implies(entry.has_body) for name in absent if (entry := self.unit.table.get(name)))

    def _is_used_without(self, ours: Cond) -> bool:
        """Whether other files built with no guard around the name. A scan cannot tell old uses from new ones."""
        opposite = self.subject.opposite
        return opposite is None or (not self.space.holds(ours, {}) and opposite.uses_elsewhere(self.name))

    def _may_have_c_library(self) -> bool:
        library, headers = CLibrary.of(self.unit), self.headers
        is_near = (
            system.is_basic_name(self.name) or library.declares(self.name) is not FALSE or library.hides(self.name)
        )
        is_unread = headers.libraries or headers.settings or self.unit.project.is_freestanding or not self.subject.whole
        return bool(is_near or is_unread)

    def _fallback(self, ours: Cond) -> Cond:
        """Where our declaration is absent because a probe found the machine's own.

        If the machine that has everything gets ours too, it is no fallback, unless the probe is for this very name.
        """
        macros, result = self.macros, ours
        probes = {atom for atom in ours.atoms if macros.is_probed(atom) or macros.is_check(atom)}
        is_needed_anyway = self.space.holds(ours.assume(lambda atom: atom in probes or None), {})
        for atom in ours.atoms:
            if macros.is_about(atom, self.name) or (atom in probes and not is_needed_anyway):
                result |= result.given(atom, False)
        # As under `defined(HAVE_DECL_X) && !HAVE_DECL_X`: where nobody asked, the machine may have it too.
        denied = {it.name for it in probes if macros.is_about(it, self.name) and ours.given(it, True) is FALSE}
        return result.exists(lambda atom: atom.name in denied)

    def _stands_in(self, ours: Cond, unread: Cond, is_shim: bool) -> Cond:
        """Where another system, another version of a library or the user may bring what we declare elsewhere."""
        macros = self.macros
        is_abroad = self.headers.reach_system and not self._is_on_host(self.lacking)
        unseen = TRUE if is_abroad else unread
        if unseen is FALSE:
            return FALSE

        def is_free(atom: Atom) -> bool:
            is_ordered = macros.is_probed(atom) or (macros.is_version(atom) and atom.kind != "defined" and not is_shim)
            # We have no table of another system's macros, so one that nothing here decides may be among them.
            is_theirs = is_abroad and macros.origin(atom) is Origin.BY_HAND and ours.given(atom, True) is FALSE
            return is_theirs or (macros.is_given(atom) and not is_ordered)

        wider = self._fallback(ours).exists(is_free)
        later = (atom for atom in wider.atoms if macros.is_version(atom) or macros.asks_for_replacement(atom))
        for atom in sorted(later, key=lambda atom: atom.bound):
            wider |= wider.given(atom, False)
        return wider & unseen

    def _fails_as_usual(self, lacking: Cond) -> bool:
        """Whether the plainest configuration that compiles the use is one that lacks the name."""
        needed = (self.subject.built & self.subject.file.at(self.facts.offset(self.index))).atoms
        others = (atom for atom in lacking.atoms - needed if atom.kind != "opaque")
        return lacking & as_usual(others, self.space) is not FALSE

    def _already_used(self, supplied: Cond) -> Cond:
        """Where the file built although it used the name, so that something which we cannot see declares it.

        A change has its other side to tell. Without one, only the default configuration is known to build.
        """
        subject, opposite = self.subject, self.subject.opposite
        if not (self.headers.libraries or self.headers.settings or system.is_name(self.name)):
            return FALSE
        used = opposite.uses(self.name) if opposite else uses_in(subject.file, self.name)
        used -= subject.declared_opposite(self.name)
        if self.space.holds(subject.built & used - supplied, {}):
            return TRUE
        return used if opposite else FALSE

    # The C library declares it

    def of_c_library(self) -> Missing:
        headers, library = self.headers, CLibrary.of(self.unit)
        declared = library.declares(self.name)
        if declared is TRUE or self.facts.cpp or not self.subject.whole or self.unit.project.is_freestanding:
            return DECLARED
        if (declared is FALSE and self.name in system.NEW_KEYWORDS) or library.comes_unseen(self.name):
            return DECLARED
        lacking = self.lacking - self.macros.on_usual_machine(declared)
        anywhere = lacking.exists(lambda atom: self.macros.origin(atom) is Origin.PLATFORM)
        if lacking is FALSE or self._needs_machine(anywhere):
            return DECLARED
        hidden = {feature: cond for feature, cond in library.hides(self.name).items() if cond & lacking is not FALSE}
        # Any library's header may include one of the C library, but hardly asks for its extensions.
        lost = lacking & any_of(cond for feature, cond in hidden.items() if self._was_defined(feature))
        if lost is not FALSE and self._is_on_host(lost):
            return Missing(lost, certain=on_host(lost, self.space))
        missing = self._without_libraries(lacking, declared)
        reason = Why.BUILD_DEFINES(min(hidden)) if hidden else headers.unless(headers.users, missing.condition)
        if not reason and declared is FALSE and headers.with_library is FALSE:
            reason = Why.MACHINE("whose other headers do not bring it")
        return missing._replace(reason=reason)

    def _was_defined(self, feature: str) -> bool:
        return any(self.subject.declared_opposite(each) is not FALSE for each in (feature, system.ALL_FEATURES))

    # Nothing that we read declares it

    def of_library(self, reference: Reference, is_option: bool, is_macro: bool) -> Missing:
        name, headers, lacking, project = self.name, self.headers, self.lacking, self.unit.project
        site = UseSite(self.subject, self.facts, self.index)
        if name in self.facts.loose_names:
            return DECLARED  # A macro that we do not know may have declared it there.
        opposite = self.subject.declared_opposite(name, self.facts.function_at(self.index))
        was_fallback = headers.with_library is not FALSE and any(map(self.macros.is_given, opposite.atoms))
        if (not was_fallback or (is_no_macro(name) and headers.is_unlike_theirs(name))) and self.space.possible(
            lacking & opposite
        ):
            return Missing(lacking, certain=opposite)
        if self.macros.is_check(Atom(name, "defined")) or site.has_unknown_head() or site.may_be_designator():
            return DECLARED
        if project.model.is_kconfig(name) or site.is_marked_as_used():
            return Missing(lacking)
        if reference.role != "call" and (site.is_local_elsewhere() or (site.is_tag() and not site.unknown_callee())):
            if not headers.libraries or not (callee := site.unknown_callee()):
                return Missing(lacking)
            return Missing(lacking - self._already_used(FALSE), Why.MACRO_TAKES_IT(callee))
        if own_names.is_own(self.subject, self.facts, self.index) and not project.is_in_build_files(name):
            unread = headers.unless({**headers.libraries, **headers.settings}, lacking)
            return Missing(lacking - self._already_used(FALSE), unread)
        if (self.has_unknown_flags and len(self.unit.inclusions) == 1) or self._needs_machine(lacking):
            return DECLARED
        missing = self._without_libraries(lacking)
        if missing.condition is FALSE:
            return self._without_its_library()
        if is_option and not is_macro and not is_no_macro(name):
            return missing if name in self.subject.file.source.tested else DECLARED
        where = missing.condition & missing.certain
        if not (is_macro or is_no_macro(name)):
            # The build may pass it as a macro, or write it into a header.
            is_written = (may_be_macro(name) or reference.role != "call") and headers.unless(headers.settings, where)
            if is_written or self.has_unknown_flags or project.is_in_build_files(name):
                return DECLARED
        return missing._replace(reason=headers.unless(headers.users, where))

    def _needs_machine(self, lacking: Cond) -> bool:
        """Code for another system, or for what a configure script found, uses names of which we have no table."""
        macros = self.macros
        # What the usual machine has, and a switch turns on, is a feature like any other.
        found = (atom for atom in lacking.atoms if macros.is_found(atom.name) and not self.space.default(atom.name))
        return any(lacking.given(atom, False) is FALSE for atom in (*filter(macros.is_given, lacking.atoms), *found))

    def _without_libraries(self, lacking: Cond, declared: Cond = FALSE) -> Missing:
        subject, headers = self.subject, self.headers
        bare = lacking - headers.with_library
        if bare is FALSE or not self._is_on_host(bare) or (headers.libraries and self.has_unknown_flags):
            return DECLARED
        # An unrelated library that is off by default would only make the condition longer.
        brief = lacking - (headers.any_library(lacking) & headers.with_library)
        cond = brief if subject.depends(brief) else bare
        if not self.space.possible(subject.present - lacking) and self._is_blind(cond):
            return DECLARED
        return Missing(cond - self._already_used(declared | headers.with_library), certain=on_host(bare, self.space))

    def _is_blind(self, cond: Cond) -> bool:
        """Not even the default configuration, which does build, has a header that could declare it."""
        return self.space.holds(self.subject.built & cond, {}) and not self.headers.library_of(self.name)

    def _without_its_library(self) -> Missing:
        """Other libraries are there, but not the one whose prefix it has."""
        headers = self.headers
        own = headers.library_of(self.name)
        included = headers.with_any(own)
        cond = self.lacking - included
        if not own or self.has_unknown_flags or cond is FALSE or not self._is_on_host(cond):
            return DECLARED
        others = {header: when for header, when in headers.libraries.items() if header not in own}
        return Missing(cond - self._already_used(included), headers.unless(others, cond), on_host(cond, self.space))

    def _is_on_host(self, cond: Cond) -> bool:
        """Whether the usual system can have it. A build may tie macros of its own to the platform."""
        linux = defined("__linux__") if self.space.default("__linux__") else TRUE
        return self.space.possible(self.subject.built & on_host(cond, self.space), linux)


def _is_among_stand_ins(found: Found, lacking: Cond) -> bool:
    """It is in an `#if` arm that defines constants of the C library, so the system's headers apply elsewhere."""
    file = found.file
    defines = (each for name, own in file.source.by_macro.items() if system.is_name(name) for each in own)
    arms = {file.condition & file.at(each.start) for each in defines if each.kind == "define"}
    return any(found.condition.implies(arm) and arm & lacking is FALSE for arm in arms)

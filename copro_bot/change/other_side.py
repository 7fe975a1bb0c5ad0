"""What the base tells of the head's names, and the head of the base's: code that is there is taken to have built."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from copro_bot.change.difference import Item, offered_by
from copro_bot.errors import Unreadable
from copro_bot.facts.cpp.symbols import Symbol
from copro_bot.facts.unit import facts_of
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.origins import files
from copro_bot.origins.c_library import CLibrary
from copro_bot.origins.headers import Headers
from copro_bot.preprocessor.macros import UNDEFINED
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.program.state import Reading, State
from copro_bot.program.uses import is_guarded, uses_of
from copro_bot.rules.include import library_name
from copro_bot.rules.use_site import uses_in
from copro_bot.syntax.units import Unit

_ASSEMBLY = (".S", ".s", ".asm")
_FILES_TRIED = 20
_INCLUDERS_READ = 24


@dataclass(frozen=True)
class OtherSide:
    state: State
    there: Reading | None  # None for a file that only one side has.
    items: Sequence[Item]  # What differs, as it stands there.
    here: Reading

    def declares(self, name: str, within: str) -> Cond:
        for item in self.items:
            if isinstance(item.what, Unit) and name in item.what.words:
                local = facts_of(item.subject.file, item.what).locals.get(("ordinary", name), ())
                if any(each.scope == within for each in local):
                    return TRUE
        there = self.there
        if not there or not there.subjects:
            return FALSE
        if not self.here.translation.missing.keys() <= there.translation.missing.keys():
            return FALSE  # It may just have moved into a header that we cannot read.
        entry = there.translation.table.get(name) or UNDEFINED
        found = there.subjects[0].scope.remembered("ordinary", name).found
        return entry.has_body | any_of(each.condition for each in found)

    def defines(self, name: str, header: str) -> bool:
        unit = self.here.translation
        if not {unit.path, header} <= self.state.project.tree.files.keys():
            return False
        found = self.state.linker.definitions(Symbol(name), unit.path, TRUE, header)
        return any(each.guard is not FALSE for each in found) and not unit.project.tree.search([name], _ASSEMBLY)

    def uses(self, name: str) -> Cond:
        if not self.there or not self.there.subjects:
            return FALSE
        used = any_of(uses_in(subject.file, name) for subject in self.there.subjects)
        return used - CLibrary.of(self.there.translation).declares(name) - self._with_lost_library

    @cached_property
    def _with_lost_library(self) -> Cond:
        """Where only the other side includes some header that was not read."""
        libraries = Headers.of(self.there.translation).libraries if self.there else {}
        return any_of(cond - self._included_here(header) for header, cond in libraries.items())

    def _included_here(self, header: str) -> Cond:
        """Whether or not this side finds it in the tree."""
        unit = self.here.translation
        read = (cond for path, cond in unit.included.items() if f"/{path}".endswith(f"/{header}"))
        return unit.missing.get(header, FALSE) | any_of(read)

    def header(self, spelled: str) -> str | None:
        side = self.there if self.there and self.there.subjects else self.here
        search = self.state.project.includes_of(side.translation.path)
        return search.resolve(side.subjects[0].file.path, spelled)

    def needs_library(self, header: str, wanted: Cond) -> Cond:
        corpus, library = self.state.corpus, library_name(header)
        if (
            self.there and any(_sites(each.file, library) is TRUE for each in self.there.subjects)
        ) or not corpus.is_small:
            return TRUE
        corpus.load(corpus.paths)
        user = self.here.translation.path
        paths = [path for path in corpus.paths if library in corpus.text(path) and files.may_serve(path, user)]
        paths = [path for path in paths if any(library_name(each[1:-1]) == library for each in corpus.includes(path))]
        needed = FALSE
        for path in paths[:_INCLUDERS_READ]:
            needed |= self._includes(path, library)
            if wanted.implies(needed):
                break
        return needed if len(paths) <= _INCLUDERS_READ else TRUE

    def _includes(self, path: str, library: str) -> Cond:
        try:
            return any_of(each.present & _sites(each.file, library) for each in self.state.read(path).subjects)
        except Unreadable:
            return TRUE

    def has_same(self, path: str) -> bool:
        return self.state.project.tree.files.get(path) == self.here.translation.project.tree.files.get(path)

    def module_with(self, name: str) -> str | None:
        corpus = self.state.corpus
        beside = corpus.beside(self.here.subjects[0].file.path) if corpus.is_small else []
        headers = corpus.holding_among([path for path in beside if not path.endswith(SOURCES)], name)
        pairs = ((path, source) for path in headers for source in corpus.namesakes(path) if source in beside)
        return next((pair[0] for pair in pairs if self._both_offer(pair, name)), None)

    def _both_offer(self, paths: tuple[str, str], name: str) -> bool:
        try:
            return all(name in offered_by(self.state.project.source(path)) for path in paths)
        except Unreadable:
            return False

    def uses_elsewhere(self, name: str) -> bool:
        corpus = self.state.corpus
        holders = (path for path in corpus.holding([name]) if path.endswith(SOURCES)) if corpus.is_small else ()
        return any(self._uses_always(path, name) for path in islice(holders, _FILES_TRIED))

    def _uses_always(self, path: str, name: str) -> bool:
        project = self.state.project
        try:
            source = project.source(path)
        except Unreadable:
            return False
        is_built = project.model.space().holds(project.model.file_condition(path), {})
        return is_built and not all(is_guarded(source, offset) for offset in uses_of(source, name))


def _sites(file: Inclusion, library: str) -> Cond:
    return any_of(site.condition for site, name in file.walk.missing if library_name(name) == library)

"""One state of a project under analysis, and all that is worked out once for it."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from posixpath import basename

from copro_bot.errors import TooManyConfigurations, Unreadable
from copro_bot.facts.scope import Scope
from copro_bot.flow.names import OTHER_FILES
from copro_bot.languages import HEADERS, SOURCES
from copro_bot.logic.cond import TRUE
from copro_bot.origins.files import may_check_settings
from copro_bot.preprocessor import dialects
from copro_bot.preprocessor.narrowed import NarrowedProject, Narrowing
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.translation import Inclusion, Translation
from copro_bot.program import constraints, forbidden
from copro_bot.program.constraints import Terms
from copro_bot.program.corpus import Corpus
from copro_bot.program.includers import Includers
from copro_bot.program.linker import Linker
from copro_bot.program.other_callees import OtherCallees
from copro_bot.rules.fault import Subject
from copro_bot.run import Cache
from copro_bot.runtime.recent import Recent
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree

_INCLUSIONS_KEPT = 8000
_MOST_CHECKING_FILES = 40
_NARROWINGS_KEPT = 3
_READINGS = 4  # Of one header in one translation unit.


@dataclass(frozen=True)
class Reading:
    """A file as one translation unit sees it. A header may be entered more than once."""

    subjects: list[Subject]
    translation: Translation
    terms: Terms
    forbidden: list[Inclusion]


class State:
    def __init__(self, tree: Tree, settings: Settings, cache: Cache | None) -> None:
        self._begin(Project(tree, settings, cache), Corpus(tree, cache))

    def _begin(self, project: Project, corpus: Corpus) -> None:
        self.project, self.corpus = project, corpus
        self._narrowed: Recent[State] = Recent(_NARROWINGS_KEPT)
        self.includers = Includers(self.project, self.corpus, self.translation)
        self.linker = Linker(
            self.project, self.corpus, self.includers, lambda path, home: self.read(path, home).subjects
        )
        project.derived[OTHER_FILES] = OtherCallees(corpus, self.linker, self.scope)
        self._checks: dict[str, Terms] = {}
        self._scopes: Recent[Scope] = Recent(_INCLUSIONS_KEPT)
        self._too_large: dict[str, str] = {}  # To find that out again takes as long as a whole walk.

    def narrowed(self, narrowing: Narrowing) -> State:
        found = self._narrowed.get(narrowing)
        if found is None:
            found = self._narrowed.put(narrowing, copy(self))
            found._begin(NarrowedProject(self.project, narrowing), self.corpus)
        return found

    def scope(self, path: str) -> Scope:
        found = self._scopes.get(path)
        if path in self._too_large:
            raise TooManyConfigurations(self._too_large[path])
        if found is None:
            try:
                found = Scope(Translation(self.project, path))
            except TooManyConfigurations as error:
                self._too_large[path] = str(error)
                raise
            self._scopes.put(path, found, len(found.translation.inclusions) + _INCLUSIONS_KEPT // 64)
        return found

    def translation(self, path: str) -> Translation:
        return self.scope(path).translation

    def home(self, path: str) -> str:
        return path if path.endswith(SOURCES) else self.includers.source_for(path) or path

    def read(self, path: str, home: str | None = None) -> Reading:
        """Raises `Unreadable`."""
        home = home or self.home(path)
        scope = self.scope(home)
        unit, model = scope.translation, self.project.model
        known: Reading | None = unit.root.derived.get(path)
        if known:
            return known
        built = model.file_condition(home, unit.defaults)
        banned = forbidden.includes(unit, self.includers, self.translation)
        terms = constraints.terms_of(unit, self._project_wide(unit), built, banned)
        space = terms.space(model)
        is_header, whole = home != path or not path.endswith(SOURCES), home.endswith(SOURCES)
        # Makefiles, linker scripts and assembly go by the endings of fragments too.
        files = [] if home == path and not path.endswith(SOURCES + HEADERS) else list(unit.readings(path))[:_READINGS]
        subjects = [Subject(file, scope, space, built, is_header, whole) for file in files]
        known = unit.root.derived[path] = Reading(subjects, unit, terms, banned)
        return known

    def _project_wide(self, unit: Translation) -> Terms:
        """The rules in a file that checks the options hold everywhere, though few files include it."""
        # A header that is named like one which the file includes is another board's, and says nothing of this one.
        own = {basename(path) for path in self._checking_files if path in unit.included and not path.endswith(SOURCES)}
        paths = [path for path in self._checking_files if path not in unit.included and basename(path) not in own]
        for path in paths:
            if path not in self._checks:
                self._checks[path] = self._checked_by(path)
        return constraints.combined([self._checks[path] for path in paths])

    @cached_property
    def _checking_files(self) -> list[str]:
        settings = self.project.settings
        named = filter(may_check_settings, self.corpus.paths)
        paths = list(islice((path for path in named if not settings.excludes(path)), _MOST_CHECKING_FILES + 1))
        paths = paths if len(paths) <= _MOST_CHECKING_FILES else []
        self.corpus.load(paths)
        return [path for path in paths if dialects.checks_options(self.corpus.text(path))]

    def _checked_by(self, path: str) -> Terms:
        try:
            unit = self.translation(home := self.home(path))
        except Unreadable:
            return Terms()  # It is reported where it is changed or scanned.
        built = self.project.model.file_condition(home)
        broken = (cond for file in unit.readings(path) for cond in constraints.errors(file) if cond is not TRUE)
        return (
            Terms(tuple(~(built & cond) for cond in broken), (), unit.defaults) if home.endswith(SOURCES) else Terms()
        )

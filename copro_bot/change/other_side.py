"""What the base tells of the head's names, and the head of the base's: code that is there is taken to have built."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from copro_bot.change.difference import Item
from copro_bot.errors import Unreadable
from copro_bot.facts.unit import facts_of
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.preprocessor.macros import UNDEFINED
from copro_bot.program.state import Reading, State
from copro_bot.program.uses import is_guarded, uses_of
from copro_bot.rules.outside import uses_in
from copro_bot.syntax.units import Unit

_FILES_TRIED = 20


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

    def uses(self, name: str) -> Cond:
        return any_of(uses_in(subject.file, name) for subject in self.there.subjects) if self.there else FALSE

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

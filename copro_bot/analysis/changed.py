"""The order in which a change is read: its headers, its source files, and only then whatever else they reach."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from copro_bot.analysis.workers import Workers
from copro_bot.change import narrowing, reach
from copro_bot.change.build_changes import Rebuilt, rebuilt
from copro_bot.change.compare import Compared, Comparison, Task, compare
from copro_bot.change.difference import Dirty
from copro_bot.change.rereading import has_same_code, is_due
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.origins.files import side_of
from copro_bot.program.corpus import Corpus
from copro_bot.program.examine import Outcome
from copro_bot.program.state import State
from copro_bot.results import Skipped
from copro_bot.severity.findings import OUT_OF_TIME
from copro_bot.sources.tree import FileChange

_HEADER_ROUNDS = 4
_Step = tuple[Dirty, list[str]]  # Names that may mean something else, and the files that are yet to be read for them.
_MOST_REBUILT = 40
_USERS_UNREAD = f"{OUT_OF_TIME} before all its users were read"


class Reader:
    """Whenever time runs out, `results` holds what is done, and says what is not."""

    def __init__(
        self, workers: Workers, changed: Sequence[FileChange], build_files: Sequence[str], describes: bool
    ) -> None:
        self._build_files = build_files
        self._workers, self._describes = workers, describes
        self._changed = {_path(file): file for file in changed}
        self._rebuilt = Rebuilt()
        self._results: dict[str, Compared] = {}
        self._read_with: dict[str, Dirty] = {}  # The names that each file has been read for.

    def results(self, reaches: bool) -> list[Compared]:
        """Unless it `reaches`, no untouched file is read."""
        reworded = self._workers.attempt(_reworded, list(self._changed.values())) or []
        self._changed = {path: file for path, file in self._changed.items() if file not in reworded}
        headers = [path for path in self._changed if not path.endswith(SOURCES)]
        self._read(headers, Dirty())
        exported = Dirty()
        for path in headers:
            self._read_with[path] = self._results[path].exported
            exported.add(self._results[path].exported)
        sources = [path for path in self._changed if path.endswith(SOURCES)]
        self._results |= {path: self._unread(path) for path in sources}  # The report keeps the order of the change.
        self._read(sorted(sources, key=self._urgency), exported)
        if reaches:
            self._read_rebuilt(exported)
        if reaches and not self._read_reached(exported):
            for path in [path for path, result in self._results.items() if result.exported]:
                if path in self._changed or path in self._build_files:
                    self._results[path].head.skipped.append(Skipped(path, 0, _USERS_UNREAD))
        for path in self._workers.attempt(_aside, self._results) or ():
            self._results[path].is_aside = path not in self._changed
        counted = (Compared(Outcome(""), Outcome(_path(file), lines=len(file.lines))) for file in reworded)
        return [*(self._results[path] for path in sorted(self._results, key=self._rank)), *counted]

    def _rank(self, path: str) -> tuple[bool, bool]:
        return not (path in self._changed and self._changed[path].lines), not path.endswith(SOURCES)

    def _urgency(self, path: str) -> tuple[bool, int]:
        """If time runs out, it is tests, examples and the smallest edits that go unread."""
        return bool(side_of(path)), -len(self._changed[path].lines)

    def _unread(self, path: str) -> Compared:
        lines = self._changed[path].lines if path in self._changed else ()
        return Compared(Outcome(""), Outcome.unread(path, len(lines), f"{OUT_OF_TIME} before it was read"))

    def _read_rebuilt(self, exported: Dirty) -> None:
        """The first changed build file stands for all of them in the results."""
        if not self._build_files:
            return
        path = self._build_files[0]
        found = self._workers.attempt(_rebuilt, self._build_files)
        self._rebuilt, paths = found or (Rebuilt(), [])
        linked = self._rebuilt.linked
        result = self._results[path] = Compared(Outcome(""), Outcome(""), Dirty(linked=set(linked), lost=set(linked)))
        if len(paths) > _MOST_REBUILT:
            reason = f"it bears on {len(paths):,} files, of which {_MOST_REBUILT} were read"
            result.head.skipped.append(Skipped(path, 0, reason))
        if not found or not self._read(paths[:_MOST_REBUILT], exported):
            result.head.skipped.append(Skipped(path, 0, _USERS_UNREAD))

    def _read_reached(self, exported: Dirty) -> bool:
        if not any(each.exported for each in self._results.values()):
            return True
        steps = self._steps(exported)
        while step := self._workers.attempt(lambda *_: next(steps, ()), None):
            if not self._read(step[1], step[0]):
                return False
        return step is not None

    def _steps(self, exported: Dirty) -> Iterator[_Step]:
        """Headers tell which names to look for. Definitions tell the same, but only once they have been read."""
        head, dirty = self._workers.states[1], Dirty()
        origin = next(path for path, result in self._results.items() if result.exported)
        for part in head.corpus.widening(origin, lambda: reach.users_of(head, exported)) if exported else ():
            dirty, paths = self._widened(part, exported)
            yield dirty, sorted(paths, key=self._rank)
        # No file can have called into one that is new, and in a large project it is slow to make sure.
        linked = Dirty()
        for path, each in self._results.items():
            own = Dirty(linked=each.exported.linked, lost=each.exported.lost, callees=each.exported.callees)
            if own and (each.base.path or head.corpus.is_small):
                linked.add(replace(own, origins={path}))
        for part in head.corpus.widening(origin, lambda: None) if replace(linked.beyond(dirty), origins=set()) else ():
            yield self._callers(part, linked, dirty)

    def _widened(self, part: Corpus, found: Dirty) -> _Step:
        states = self._workers.states
        head, dirty, reached = states[1], Dirty(), dict[str, None]()
        for _ in range(_HEADER_ROUNDS):
            fresh, paths = reach.widened(head, found, dirty, part)
            dirty.add(fresh)
            added = [path for path in paths if path not in self._changed and path not in reached]
            reached.update(dict.fromkeys(added))
            found = Dirty()
            for path in added:
                if not path.endswith(SOURCES) and _tests(head, path, dirty):
                    found.add(_exported(states, FileChange(path, path)))
        return dirty, [path for path in (*self._changed, *reached) if self._is_due(path, dirty)]

    def _callers(self, part: Corpus, linked: Dirty, dirty: Dirty) -> _Step:
        fresh, paths = reach.widened(self._workers.states[1], linked, Dirty(linked=dirty.linked), part)
        own = {path: result.exported for path, result in self._results.items()}
        again = [
            path
            for path in paths
            if path.endswith(SOURCES) and self._is_due(path, fresh.beyond(own.get(path, Dirty())))
        ]
        fresh.add(dirty)
        return fresh, again

    def _is_due(self, path: str, dirty: Dirty) -> bool:
        known = self._read_with.get(path)
        file = self._changed.get(path) or FileChange(path, path)
        return known is None or is_due(self._workers.states, file, dirty.beyond(known), self._results[path].examined)

    def _read(self, paths: Sequence[str], dirty: Dirty) -> bool:
        """Whether there was time for all. A file that is read again in vain keeps its earlier result."""
        files = [self._changed.get(path) or FileChange(path, path) for path in paths]
        tasks = [Task(file, dirty, None, self._describes, self._rebuilt) for file in files]
        results = self._workers.map(_work, tasks)
        for path, result in zip(paths, results, strict=True):
            self._results[path] = result or self._results.get(path) or self._unread(path)
            self._read_with[path] = dirty
        return all(results)


def _reworded(states: Sequence[State], files: Sequence[FileChange]) -> list[FileChange]:
    """A file in which only comments and spacing changed is read like an untouched one."""
    return [file for file in files if has_same_code(states, file)]


def _aside(states: Sequence[State], results: dict[str, Compared]) -> list[str]:
    """A file that the clone lacks may use any name. Its neighbours speak for it, if the change reaches none of them."""
    corpus = states[1].corpus
    unread = {path for path, result in results.items() if result.head.skipped and not result.head.home}
    missing = {path for path in unread if type(corpus.flaw(path)) is Unreadable}
    neighbours = {path: set(corpus.beside(path)) - missing for path in missing}
    return [path for path, others in neighbours.items() if others and others.isdisjoint(results)]


def _path(file: FileChange) -> str:
    return file.new or file.old or ""


def _tests(state: State, path: str, dirty: Dirty) -> bool:
    """Whether an untouched header could now declare other things than before."""
    try:
        return not (dirty.names | dirty.scarce | dirty.values).isdisjoint(state.project.source(path).tested)
    except Unreadable:
        return False


def _exported(states: Sequence[State], file: FileChange) -> Dirty:
    try:
        return Comparison.of(states[0], states[1], file, None).affected.exported
    except Exception:
        return Dirty()  # The file's own comparison reports it.


def _rebuilt(states: Sequence[State], build_files: Sequence[str]) -> tuple[Rebuilt, list[str]]:
    return rebuilt(states[0], states[1], build_files)


def _work(states: Sequence[State], task: Task) -> Compared:
    return narrowing.compared(states, task, _compare)


def _compare(states: Sequence[State], task: Task) -> Compared:
    if not task.dirty and not _path(task.file).endswith(SOURCES):
        task = task._replace(dirty=_exported(states, task.file))
    return compare(states[0], states[1], task)

"""Questions that only a scan can answer. Each scan is of as few files as will do, and is stored."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

from copro_bot.history.outcome import Key, Renames, backwards, files_to_scan, functions_to_scan, may_hide, moved, reason
from copro_bot.history.store import Store
from copro_bot.history.worker import Scan
from copro_bot.languages import CODE
from copro_bot.results import Finding, Review
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.runtime.interpreter import collect, has_grown, sweep
from copro_bot.runtime.recent import forget_all
from copro_bot.settings import Settings
from copro_bot.sources.git import Repository

_Within = Mapping[str, Sequence[str]] | None
# What stays the same when a finding moves to another file, when its function is renamed, and when its entity is.
_LIKENESSES: tuple[Callable[[Finding], Hashable], ...] = (
    lambda item: Key.of(item)._replace(path=""),
    lambda item: (Key.of(item)._replace(within=""), item.condition),
    lambda item: (item.rule, item.path, item.condition),
)


@dataclass(frozen=True)
class Scans:
    repository: Repository
    settings: Settings
    run: Run
    store: Store
    tell: Callable[[str], None]
    side_by_side: Callable[[Sequence[Scan]], list[Review | None]] | None = None

    @property
    def is_late(self) -> bool:
        return time.time() >= self.run.deadlines.reading

    def of(self, commit: str, paths: Sequence[str], functions: _Within = None) -> Review:
        """With no paths, of the whole tree."""
        scan = Scan(commit, paths, functions)
        review = self.store.get(question := _question(scan), Review)
        if review is None:
            review = scan.run(self.repository, self.settings, self.run)
            if review.partial:
                return review
            self.store.put(question, review)
            sweep()
            if has_grown():  # Revisions far apart share few headers.
                forget_all()
                collect()
        return review

    def prepare(self, asked: Mapping[str, Sequence[Finding]]) -> None:
        """Has the workers make the scans that `present` will need for those commits."""
        if not (side_by_side := self.side_by_side) or len(asked) < 2 or self.is_late:
            return
        scans = (
            Scan(commit, files_to_scan(self.repository.tree(commit), it), functions_to_scan(it))
            for commit, it in asked.items()
        )
        missing = [scan for scan in scans if scan.paths and self.store.get(_question(scan), Review) is None]
        reviews = within(self.run.deadlines.reading, lambda: side_by_side(missing)) if len(missing) > 1 else None
        for scan, review in zip(missing, reviews or (), strict=False):
            if review:
                self.store.put(_question(scan), review)

    def present(self, commit: str, findings: Sequence[Finding]) -> set[Key] | None:
        """Holds those of the findings that the commit has. None if it cannot be scanned."""
        if self.is_late:
            return None
        found = self._findings(
            commit, files_to_scan(self.repository.tree(commit), findings), functions_to_scan(findings)
        )
        return None if found is None else set(map(Key.of, found))

    def rules_out(self, commit: str, finding: Finding) -> bool:
        """For a finding that a scan of the commit does not show: whether its function was read, or is not there."""
        tree = self.repository.tree(commit)
        if not (paths := files_to_scan(tree, [finding])):
            return True
        review = self._whole(commit, paths, functions_to_scan([finding]))
        return review is not None and not may_hide(review, tree, finding)

    def predecessor(self, finding: Finding, commit: str, parent: str, renames: Renames) -> Finding | None:
        """What the finding was called before the commit moved or renamed it."""
        return within(self.run.deadlines.reading, lambda: self._predecessor(finding, commit, parent, renames))

    def _predecessor(self, finding: Finding, commit: str, parent: str, renames: Renames) -> Finding | None:
        before, after = self.repository.tree(parent), self.repository.tree(commit)
        former = moved(finding, backwards(renames))
        word = finding.within or Key.of(finding).name
        holding = before.search([word], CODE) if word else ()
        paths = {path for path in holding if before.files.get(path) != after.files.get(path)}
        paths.update(files_to_scan(before, [former]))
        old = self._findings(parent, sorted(paths)) or ()
        remaining = self.present(commit, [moved(item, renames) for item in old])
        gone = [item for item in old if remaining is not None and Key.of(item).renamed(renames) not in remaining]
        return next((item for alike in _LIKENESSES for item in gone if alike(item) == alike(former)), None)

    def _findings(self, commit: str, paths: Sequence[str], functions: _Within = None) -> Sequence[Finding] | None:
        review = self._whole(commit, paths, functions)
        return review.findings if review else None

    def _whole(self, commit: str, paths: Sequence[str], functions: _Within) -> Review | None:
        try:
            review = self.of(commit, paths, functions) if paths else Review()
        except Exception as error:
            self.tell(f"cannot scan {commit[:10]}: {reason(error)}")
            return None
        return None if review.partial else review


def _question(scan: Scan) -> str:
    return f"scan {scan.commit} {json.dumps(sorted(scan.paths))} {json.dumps(scan.functions)}"

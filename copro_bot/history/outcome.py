"""What one commit did to the findings. It does not depend on the range, so it is stored and used again."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from copro_bot.errors import Unreadable, UserError
from copro_bot.history.commits import Commit
from copro_bot.languages import CODE
from copro_bot.results import Finding, Review
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources import git_diff
from copro_bot.sources.git import Repository
from copro_bot.sources.text import holding_words
from copro_bot.sources.tree import Change, Tree

Renames = Mapping[str, str]


class Key(NamedTuple):
    """What a finding's id is made of. Unlike the id, it can follow a file to another name."""

    path: str
    rule: str
    name: str
    within: str

    @classmethod
    def of(cls, finding: Finding) -> Key:
        return cls(finding.path, finding.rule, finding.entity.name if finding.entity else "", finding.within)

    def renamed(self, renames: Renames) -> Key:
        return self._replace(path=renames[self.path]) if self.path in renames else self


@dataclass(frozen=True, slots=True)
class CommitResult:
    commit: str
    base: str = ""  # The parent that it was compared with.
    renames: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # By parent, old path to new.
    new: tuple[Finding, ...] = ()
    fixed: tuple[Finding, ...] = ()
    # Ids of the above that are not this commit's doing: a parent may have had the new one, or lacked the fixed one.
    inherited: tuple[str, ...] = ()
    lines: int = 0
    lines_skipped: int = 0
    failure: str = ""


def examine(repository: Repository, commit: Commit, settings: Settings, run: Run) -> CommitResult:
    """Never raises for the commit's sake: the outcome holds the reason."""
    from copro_bot.analysis.review import review

    outcome = CommitResult(commit.id)
    try:
        change, outcome = _nearest_change(repository, commit)
        result = review(change, settings, run, full=False)
        outcome = replace(outcome, new=result.findings, fixed=result.fixed)
        inherited = _inherited(repository, commit, outcome, settings, run)
    except Exception as error:
        return replace(outcome, new=(), fixed=(), failure=reason(error))
    return replace(outcome, inherited=inherited, lines=result.stats.lines, lines_skipped=result.stats.lines_skipped)


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, UserError | Unreadable) else f"internal error: {error!r:.300}"


def moved(finding: Finding, renames: Renames) -> Finding:
    path, unit = finding.path, finding.compiled_in
    return replace(finding, path=renames.get(path, path), compiled_in=renames.get(unit, unit))


def backwards(renames: Renames) -> Renames:
    return {new: old for old, new in renames.items()}


def files_to_scan(tree: Tree, findings: Iterable[Finding]) -> tuple[str, ...]:
    """Those that tell whether the tree has these findings."""
    wanted = {path for item in findings if item.path in tree.files for path in (item.path, item.compiled_in)}
    return tuple(sorted(path for path in wanted if path in tree.files))


def functions_to_scan(findings: Iterable[Finding]) -> dict[str, list[str]]:
    """By path."""
    wanted: dict[str, list[str]] = {}
    for path, within in sorted({(item.path, item.within) for item in findings}):
        wanted.setdefault(path, []).append(within)
    return wanted


def may_hide(scanned: Review, tree: Tree, finding: Finding) -> bool:
    """Whether a scan for the finding may have missed it: the tree has its function, and the scan skipped code there."""
    if not any(each.path == finding.path for each in scanned.skipped):
        return False
    return not finding.within or bool(holding_words(tree.read_many([finding.path]), [finding.within]))


def _nearest_change(repository: Repository, commit: Commit) -> tuple[Change, CommitResult]:
    """A merge is compared with the parent that it differs from least, which for an updated branch is the second."""
    if len(commit.parents) < 2:
        base = commit.parents[0] if commit.parents else ""
        change = repository.change(base or None, commit.id)
        paths = {base: [(file.old, file.new) for file in change.files]}
    else:
        head = repository.tree(commit.id)
        paths = {parent: [(each.old, each.new) for each in git_diff.entries(parent, head)] for parent in commit.parents}
        base = min(paths, key=lambda parent: len(paths[parent]))
        change = repository.change(base, commit.id)
    renames = {
        parent: found
        for parent, pairs in paths.items()
        if (found := {old: new for old, new in pairs if old and new and old != new and new.endswith(CODE)})
    }
    return change, CommitResult(commit.id, base, renames)


def _inherited(
    repository: Repository, commit: Commit, outcome: CommitResult, settings: Settings, run: Run
) -> tuple[str, ...]:
    """A review calls a finding new when it only spreads to more configurations, and knows of just one parent."""
    fixed = [moved(finding, outcome.renames.get(outcome.base, {})) for finding in outcome.fixed]
    inherited: set[str] = set()
    for parent in commit.parents:
        undo = backwards(outcome.renames.get(parent, {}))
        new_there = [moved(finding, undo) for finding in outcome.new]
        fixed_there = [moved(finding, undo) for finding in fixed if parent != outcome.base]
        if new_there or fixed_there:
            tree = repository.tree(parent)
            scanned = _scan_for(tree, new_there + fixed_there, settings, run)
            present = set(map(Key.of, scanned.findings))
            inherited.update(each.id for each in new_there if Key.of(each) in present or may_hide(scanned, tree, each))
            inherited.update(finding.id for finding in fixed_there if Key.of(finding) not in present)
    return tuple(sorted(inherited))


def _scan_for(tree: Tree, findings: Collection[Finding], settings: Settings, run: Run) -> Review:
    from copro_bot.analysis.scan import scan

    paths = files_to_scan(tree, findings)
    return scan(tree, settings, run, paths, functions_to_scan(findings)) if paths else Review()

"""The compiler's part of a review, in order: it judges the findings, and then tries the top configurations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from copro_bot.errors import UserError
from copro_bot.results import Finding, Review
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.runtime.programs import OUT_OF_TIME, open_programs
from copro_bot.settings import Settings
from copro_bot.sources.folder import FolderTree
from copro_bot.sources.git import Repository
from copro_bot.sources.git_tree import split_paths
from copro_bot.sources.tree import Change, Tree
from copro_bot.trial.compiler import NoCompiler, Toolbox
from copro_bot.trial.diagnostics import DECIDED_BY_COMPILER
from copro_bot.trial.findings import Claim, confirm
from copro_bot.trial.ranked import Compiles, worth_compiling
from copro_bot.trial.reporting import with_compiled
from copro_bot.trial.workspace import Workspace

TOP = 3


@dataclass
class Stage:
    repository: Repository | None
    settings: Settings
    job: Run
    is_asked: bool = True  # False in the hook, where nothing about the compiler's set-up may stop a commit.
    _workspace: Workspace | None = None

    def run(self, review: Review, subject: Sequence[Change] | Tree, top: int | None = None) -> Review:
        """`subject` is the tree that was scanned, or the change that was reviewed against each of its parents."""
        if not (review.findings or (isinstance(subject, Sequence) and worth_compiling(review.configurations))):
            return review
        steps = [review]  # Each is a whole review, so the last one stands when time runs out.
        try:
            if within(self.job.deadlines.report, lambda: self._run(steps, subject, top or TOP)):
                return steps[-1]
            reason = OUT_OF_TIME
        except NoCompiler:
            return review
        except UserError as error:
            if self.is_asked:
                raise
            reason = str(error)
        return replace(steps[-1], notices=(*review.notices, f"Not compiled: {reason}."))

    def verdicts(self, claim: Claim) -> tuple[Finding, ...]:
        with self._toolbox(claim.head) as toolbox:
            return confirm(claim, toolbox, self.settings, self.job)

    def _run(self, steps: list[Review], subject: Sequence[Change] | Tree, top: int) -> bool:
        claim = _claim(steps[-1], subject)
        with self._toolbox(claim.head) as toolbox:
            if not self.is_asked:
                toolbox.compiler(".c")
            steps.append(_with_verdicts(steps[-1], self._judged(claim, toolbox, isinstance(subject, Sequence))))
            if isinstance(subject, Sequence) and (chosen := worth_compiling(steps[-1].configurations)[:top]):
                compiles = Compiles(subject, toolbox, self.settings, self.job)
                attempts = compiles.of(chosen)
                steps.append(with_compiled(steps[-1], attempts, compiles.head, subject[0].base, self.settings))
        return True

    def _judged(self, claim: Claim, toolbox: Toolbox, is_change: bool) -> tuple[Finding, ...]:
        # No verdict changes a note. The hook also spends time, and lines, only where one could refute an alarm.
        asked = [each for each in claim.findings if each.severity != "note" or (self.is_asked and not is_change)]
        asked = [each for each in asked if self.is_asked or each.rule in DECIDED_BY_COMPILER]
        judged = confirm(replace(claim, findings=asked), toolbox, self.settings, self.job)
        if len(asked) == len(claim.findings) and self.is_asked:
            return judged
        decided = {each.id: each for each in judged if self.is_asked or each.confirmation != "unknown"}
        return tuple(decided.get(each.id, each) for each in claim.findings)

    @contextmanager
    def _toolbox(self, tree: Tree) -> Iterator[Toolbox]:
        workspace = self._workspace = self._workspace or self._on_disk(tree)
        with open_programs(self.job, self.job.deadlines.findings) as programs:
            yield Toolbox(workspace, programs, self.job.cache)

    def _on_disk(self, tree: Tree) -> Workspace:
        repository = self.repository
        if repository and repository.has_work_tree:
            return Workspace(repository.root, set(split_paths(repository.run("ls-files", "-z"))), self.settings)
        return Workspace(Path(tree.root) if isinstance(tree, FolderTree) else None, tree.files, self.settings)


def _claim(review: Review, subject: Sequence[Change] | Tree) -> Claim:
    if not isinstance(subject, Sequence):
        return Claim(review.findings, subject)
    old_paths = {file.new: file.old for file in subject[0].files if file.old and file.new}
    return Claim(review.findings, subject[0].head, subject[0].base, old_paths)


def _with_verdicts(review: Review, findings: tuple[Finding, ...]) -> Review:
    """A configuration's reason may count an error that is now a note. With none, the report counts afresh."""
    refuted = {finding.id for finding in findings if finding.confirmation == "refuted"}
    ranked = (item if refuted.isdisjoint(item.findings) else replace(item, reason="") for item in review.configurations)
    return replace(review, findings=findings, configurations=tuple(ranked))

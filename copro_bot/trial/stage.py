"""The trial: the real tools' part of a review. It gives evidence, and `severity/` says what follows from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from copro_bot.errors import UserError
from copro_bot.model.platforms import is_platform
from copro_bot.recipe.recipes import Recipes
from copro_bot.results import Configuration, Review
from copro_bot.run import Cache, Run
from copro_bot.runtime.deadline import within
from copro_bot.runtime.programs import OUT_OF_TIME, Programs, open_programs
from copro_bot.settings import Settings
from copro_bot.sources.folder import FolderTree
from copro_bot.sources.git import Repository
from copro_bot.sources.git_tree import split_paths
from copro_bot.sources.tree import Change, Tree
from copro_bot.trial.attempt import Attempt
from copro_bot.trial.blame import Subject
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.compiler import NoCompiler, Toolbox
from copro_bot.trial.diagnostics import DECIDED_BY_COMPILER
from copro_bot.trial.findings import Claim, confirm
from copro_bot.trial.inputs import Revision
from copro_bot.trial.read_search import ReadSearch
from copro_bot.trial.verdicts import Judgement
from copro_bot.trial.workspace import Workspace

if TYPE_CHECKING:
    from copro_bot.builds.run.store import RealBuilds
    from copro_bot.trial.candidates import Candidate
    from copro_bot.trial.regions import Region

TOP = 3
_SECONDS_TO_CLEAR_UP = 1.5  # A scratch copy of a whole tree takes a while to remove.


@dataclass
class Tried:
    """It grows as the trial goes, so what was finished stands when time runs out."""

    judgements: dict[str, Judgement] = field(default_factory=dict)  # By each finding's id.
    attempts: list[Attempt] = field(default_factory=list)  # With flags that were read.
    candidates: list[Candidate] = field(default_factory=list)  # With the real build. The first is the default.
    regions: Sequence[Region] = ()
    notices: list[str] = field(default_factory=list)


@dataclass
class Stage:
    repository: Repository | None
    settings: Settings
    job: Run
    is_asked: bool = True  # False where the hook compiles unasked. Nothing about the set-up may then stop a commit.
    is_hurried: bool = False  # Only the likeliest configurations are worth a wait.
    platforms: Sequence[str] = ()  # To try whether or not the project supports them.

    def run(self, review: Review, subject: Sequence[Change] | Tree, top: int | None = None) -> Tried:
        """`subject` is the tree that was scanned, or the change that was reviewed against each of its parents."""
        tried, is_change = Tried(), isinstance(subject, Sequence)
        if not (review.findings or (is_change and (self.job.prove or _worth_compiling(review)))):
            return tried
        try:
            if not within(self.job.deadlines.report, lambda: self._run(review, subject, top or TOP, tried)):
                tried.notices.append(f"Not compiled: {OUT_OF_TIME}.")
        except NoCompiler:
            pass
        except UserError as error:
            if self.is_asked and not self.is_hurried:
                raise
            tried.notices.append(f"Not compiled: {error}.")
        return tried

    def verdicts(self, claim: Claim) -> dict[str, Judgement]:
        with self._toolbox(claim.head) as toolbox:
            return confirm(claim, toolbox, self.settings, self.job)

    def real_builds(self, programs: Programs) -> RealBuilds:
        from copro_bot.builds.run.store import RealBuilds

        return RealBuilds(programs, self._store, self.settings.build_time_limit)

    def _run(self, review: Review, subject: Sequence[Change] | Tree, top: int, tried: Tried) -> bool:
        claim, changes = _claim(review, subject), subject if isinstance(subject, Sequence) else ()
        with self._toolbox(claim.head) as toolbox:
            if self.job.prove:
                self._search(review, changes, claim.head, toolbox, tried)
            elif not self.is_asked:
                toolbox.compiler(".c")
            # What the real build could not be asked about is still put to the compiler.
            left = [each for each in claim.findings if each.id not in tried.judgements]
            is_real = any(each.attempts or each.judgements for each in tried.candidates)
            if not is_real or not self.is_hurried:
                tried.judgements |= self._judged(replace(claim, findings=left), toolbox, bool(changes), is_real)
            if changes and not is_real and (chosen := _worth_compiling(review)[:top]):
                head = Revision(claim.head, toolbox, self.settings, self.job.cache)
                tried.attempts = ReadSearch(Subject.of(changes, head.catalogue, self.settings), head).attempts(chosen)
        return True

    def _search(self, review: Review, changes: Sequence[Change], tree: Tree, toolbox: Toolbox, tried: Tried) -> None:
        from copro_bot.trial.search import Search

        search = Search(changes, Catalogue(tree), toolbox, self.real_builds(toolbox.programs), self.settings)
        tried.regions = search.subject.regions if search.subject else ()
        recipes = Recipes(tree, self.settings, self.job.cache)
        try:
            search.run(review, recipes, tried.candidates, self.is_hurried, self.platforms)
        finally:
            tried.notices += search.notices
            tried.judgements |= {name: it for each in tried.candidates for name, it in each.judgements.items()}

    def _judged(self, claim: Claim, toolbox: Toolbox, is_change: bool, is_quiet: bool) -> dict[str, Judgement]:
        # No verdict changes a note. The hook also spends time, and lines, only where one could refute an alarm.
        is_thorough = self.is_asked and not is_quiet
        asked = [each for each in claim.findings if each.severity != "note" or (is_thorough and not is_change)]
        asked = [each for each in asked if is_thorough or each.rule in DECIDED_BY_COMPILER]
        judged = confirm(replace(claim, findings=asked), toolbox, self.settings, self.job)
        return {name: each for name, each in judged.items() if is_thorough or each.verdict != "unknown"}

    @cached_property
    def _store(self) -> Cache:
        from copro_bot.builds.run.store import Passing, open_store

        return open_store(self.repository.common_dir) if self.repository and self.job.cache else Passing()

    @contextmanager
    def _toolbox(self, tree: Tree) -> Iterator[Toolbox]:
        repository = self.repository
        if repository and repository.has_work_tree:
            workspace = Workspace(
                repository.root, lambda: set(split_paths(repository.run("ls-files", "-z"))), self.settings
            )
        else:
            workspace = Workspace(
                Path(tree.root) if isinstance(tree, FolderTree) else None, lambda: tree.files, self.settings
            )
        with open_programs(self.job, self.job.deadlines.findings - _SECONDS_TO_CLEAR_UP * self.job.prove) as programs:
            yield Toolbox(workspace, programs, self.job.cache)


def _worth_compiling(review: Review) -> list[Configuration]:
    """Another platform takes the real build. The report names it, so there is nothing more to say of it."""
    native = (each for each in review.configurations if not any(map(is_platform, each.changes)))
    return [each for each in native if each.valid and (each.options or not each.is_default)]


def _claim(review: Review, subject: Sequence[Change] | Tree) -> Claim:
    if not isinstance(subject, Sequence):
        return Claim(review.findings, subject)
    old_paths = {file.new: file.old for file in subject[0].files if file.old and file.new}
    return Claim(review.findings, subject[0].head, subject[0].base, old_paths)

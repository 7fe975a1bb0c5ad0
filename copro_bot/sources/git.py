"""A git repository: its revisions, its index and the changes between them. Nothing here reads the work tree."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path

from copro_bot.errors import UserError
from copro_bot.sources import git_diff
from copro_bot.sources.git_command import Git, GitError
from copro_bot.sources.git_tree import GitTree
from copro_bot.sources.tree import Change

_DEEPEN = "this clone is shallow, so run `git fetch --unshallow` (in GitHub Actions, set `fetch-depth: 0`)"


class MissingParent(UserError):
    """A commit at the edge of a shallow clone has nothing to be compared with."""


class Repository:
    """`root` is the top of the work tree, or the git directory where there is none."""

    def __init__(self, folder: str | os.PathLike[str] = ".") -> None:
        start = os.path.realpath(folder)
        trust: dict[str, str] = {}
        try:
            answers = _locate(start, trust)
        except GitError as error:
            if "safe.directory" not in str(error) or not (checkout := _workflow_checkout(Path(start))):
                raise
            # git takes a repository that is named outright, whoever owns it.
            trust = {"GIT_DIR": str(checkout / ".git"), "GIT_WORK_TREE": str(checkout)}
            answers = _locate(start, trust)
        self.has_work_tree, self.shallow = answers[0] == "true", answers[1] == "true"
        self.git_dir, self.common_dir, top = (Path(start, answer).resolve() for answer in answers[2:5])
        self.root = top if self.has_work_tree else self.git_dir
        self._commits: set[str | None] = set()  # Ids that git has given, and need not be asked about again.
        # Commands run at the root, where a relative path in these would mean something else.
        places = {"GIT_DIR": str(self.git_dir), "GIT_WORK_TREE": str(self.root)}
        self._git = Git(str(self.root), trust | {name: place for name, place in places.items() if name in os.environ})

    def run(self, *args: str, stdin: bytes = b"") -> bytes:
        """The output of `git ARGS` at the root. Raises `GitError`, a `UserError`, with git's complaint."""
        return self._git.run(*args, stdin=stdin)

    def find(self, revision: str) -> str | None:
        """The id of a commit, or None if there is no such commit."""
        if revision.startswith(("-", "^")):
            return None
        if revision in self._commits:
            return revision
        if revision.startswith(":/"):  # A search of the messages would take the suffix for part of its pattern.
            return self._ask("rev-parse", "--verify", "--quiet", revision)
        commit = self._ask("rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}")
        self._commits.add(commit)
        return commit

    def resolve(self, revision: str) -> str:
        if commit := self.find(revision):
            return commit
        if self.shallow:
            raise UserError(f"unknown revision '{revision}'; {_DEEPEN}")
        if revision == "HEAD":
            raise UserError("this branch has no commits yet; commit first, or use `copro-bot scan`")
        raise UserError(f"unknown revision '{revision}'; check its spelling, or fetch it with `git fetch`")

    def parent(self, revision: str) -> str | None:
        """The first parent, or None for a root commit. The edge of a shallow clone only looks like one."""
        commit = self.resolve(revision)
        if parent := self.find(f"{commit}^"):
            return parent
        second_line = self.run("cat-file", "commit", commit).split(b"\n")[1]
        if not second_line.startswith(b"parent "):
            return None
        if parent := self.find(second_line.split()[1].decode()):
            return parent
        raise MissingParent(
            f"the parent of '{revision}' is missing from this shallow clone; "
            "run `git fetch --deepen=1` (in GitHub Actions, set `fetch-depth: 2`)"
        )

    def merge_base(self, one: str, other: str) -> str:
        if base := self._ask("merge-base", self.resolve(one), self.resolve(other)):
            return base
        advice = _DEEPEN if self.shallow else f"compare them directly with {one}..{other}"
        raise UserError(f"'{one}' and '{other}' have no common ancestor here; {advice}")

    def published_bases(self, tip: str, remote_tip: str) -> list[str]:
        """The commits that remotes have and that `tip` builds on, but none that another of them descends from."""
        walk = "rev-list", "--boundary", self.resolve(tip), "--not", self.resolve(remote_tip), "--remotes", "--"
        commits = self.run(*walk).decode().split()
        if not commits:
            return [self.resolve(tip)]
        edge = [commit[1:] for commit in commits if commit.startswith("-")]
        return self.run("merge-base", "--independent", *edge).decode().split() if edge else []

    def tree(self, revision: str) -> GitTree:
        return GitTree(self._git, self.resolve(revision), self._promisor)

    def change(self, base: str | None, head: str) -> Change:
        """With no base, every file is new."""
        return self._change(None if base is None else self.resolve(base), self.tree(head))

    def staged(self, against: str | None = None) -> Change:
        """The index that git is about to commit, against HEAD unless told otherwise."""
        if not self.has_work_tree:
            raise UserError("there is no work tree here, so nothing is staged; name a revision: `copro-bot check HEAD`")
        base = self.resolve(against) if against else self.find("HEAD")
        return self._change(base, GitTree(self._git, None, self._promisor))

    def merging(self) -> list[str]:
        """The commits that a merge in progress brings in."""
        try:
            return (self.git_dir / "MERGE_HEAD").read_text("ascii").split()
        except FileNotFoundError:
            # `git merge` runs the pre-merge-commit hook before it writes that file, but names them in variables.
            return sorted(name.removeprefix("GITHEAD_").lower() for name in os.environ if name.startswith("GITHEAD_"))

    def _change(self, base: str | None, head: GitTree) -> Change:
        base = base or self.run("hash-object", "-t", "tree", "--stdin").decode().strip()
        try:
            changed = git_diff.entries(base, head)
            before = GitTree(self._git, base, self._promisor, (head, git_diff.differences(changed)))
            return Change(before, head, git_diff.file_changes(changed, before, head))
        except GitError as error:
            advice = f"this partial clone needs to reach {self._promisor}" if self._promisor else "run `git fsck`"
            raise GitError(f"git cannot read the change ({error}); {advice}") from None

    def _ask(self, *args: str) -> str | None:
        """The answer of a command that exits with 1 for "there is none"."""
        try:
            return self.run(*args).decode(errors="replace").strip()
        except GitError as error:
            if error.status == 1:
                return None
            raise

    @cached_property
    def _promisor(self) -> str:
        """The remote that a partial clone fetches from on demand, or nothing for a whole clone."""
        settings = self._ask("config", "--get-regexp", r"^(remote\..*\.promisor|extensions\.partialclone)$") or ""
        for key, _, value in (line.partition(" ") for line in settings.splitlines()):
            if value != "false":
                return key.removeprefix("remote.").removesuffix(".promisor") if key.startswith("remote.") else value
        return ""


def _locate(start: str, variables: dict[str, str]) -> list[str]:
    questions = "--is-inside-work-tree", "--is-shallow-repository", "--git-dir", "--git-common-dir", "--show-cdup"
    try:
        return os.fsdecode(Git(start, variables).run("rev-parse", *questions)).split("\n")
    except GitError as error:
        if str(error).startswith("not a git repository"):
            raise GitError(f"{start} is not in a git repository; run this in one, or use `copro-bot scan`") from None
        raise


def _workflow_checkout(start: Path) -> Path | None:
    """What a workflow has checked out. A `container:` job runs as another user than the one who did that."""
    if "GITHUB_EVENT_PATH" not in os.environ:
        return None
    workspace = Path(os.environ.get("GITHUB_WORKSPACE") or start).resolve()
    folders = (folder for folder in (start, *start.parents) if folder.is_relative_to(workspace))
    return next((folder for folder in folders if (folder / ".git").exists()), None)

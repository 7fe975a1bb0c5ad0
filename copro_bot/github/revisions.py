"""Which two commits to compare, fetching what the checkout lacks. No branch, index or file of the checkout changes."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import NamedTuple

from copro_bot.errors import UserError
from copro_bot.github.event import Pull, Push
from copro_bot.sources.git import Repository
from copro_bot.sources.git_command import GitError

_DEEPER = ("--deepen=32", "--deepen=256", "--deepen=2048", "--unshallow")


class Span(NamedTuple):
    base: str | None  # None when the head is a root commit.
    head: str
    trusted: str  # Settings and templates are read here, where a pull request's author has no say.


class Checkout:
    def __init__(self, repository: Repository, name: str) -> None:
        self._repository = repository
        self._remote = _remote_for(repository, name)

    def of_pull(self, pull: Pull) -> Span:
        # A payload's base can lag behind the branch. The first parent of GitHub's test merge never does.
        merge = self.test_merge(pull)
        tip = self._parents(merge)[0] if merge else pull.base
        self._get(tip, pull.head)
        return Span(self._merge_base(tip, pull.head), pull.head, tip)

    def test_merge(self, pull: Pull) -> str | None:
        """The merge of the pull request into its base that GitHub made, if that is what the job runs on."""
        merge = self._repository.find(os.environ["GITHUB_SHA"]) if os.environ.get("GITHUB_SHA") else None
        return merge if merge and self._parents(merge)[1:] == [pull.head] else None

    def of_push(self, push: Push) -> Span | None:
        if not push.head:
            return None
        self._get(push.head)
        head = self._repository.resolve(push.head)  # A pushed tag names a tag object.
        tip = self._before(push)
        if tip and tip != head:
            return Span(self._merge_base(tip, head), head, tip)
        parent = next(iter(self._parents(head)), None)
        if parent:
            self._get(parent)
        return Span(parent, head, parent or head)

    def _before(self, push: Push) -> str | None:
        """What the branch was, or the default branch where it is new or a forced push has lost its past."""
        if push.base:
            with suppress(UserError):
                self._get(push.base)
                return self._repository.resolve(push.base)
        if not push.default_branch:
            return None
        listed = self._online("ls-remote", self._remote, f"refs/heads/{push.default_branch}").decode().split()
        self._get(*listed[:1])
        return listed[0] if listed else None

    def _parents(self, commit: str) -> list[str]:
        """Read from the object, since git hides the parents of a shallow clone's oldest commits."""
        header = self._repository.run("cat-file", "commit", commit).split(b"\n\n")[0]
        return [line.split()[1].decode() for line in header.split(b"\n") if line.startswith(b"parent ")]

    def _get(self, *commits: str) -> None:
        if missing := [commit for commit in commits if not self._repository.find(commit)]:
            self._fetch(["--depth=1"] if self._repository.shallow else [], missing)

    def _merge_base(self, one: str, other: str) -> str:
        for deeper in _DEEPER:
            if not self._is_cut_short(one, other):
                break
            self._fetch([deeper], [one, other])
        try:
            return self._repository.merge_base(one, other)
        except UserError:
            advice = f"compare them with `copro-bot check {one[:12]}..{other[:12]}`"
            raise UserError(f"the change has no ancestor in common with its base; {advice}") from None

    def _is_cut_short(self, one: str, other: str) -> bool:
        """While history ends on one side alone, a common ancestor found so far need not be the latest."""
        try:
            edge = set((self._repository.common_dir / "shallow").read_bytes().split())
        except FileNotFoundError:
            return False
        return not edge.isdisjoint(self._repository.run("rev-list", f"{one}...{other}").split())

    def _fetch(self, depth: list[str], commits: list[str]) -> None:
        quiet = "--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules"
        self._online("fetch", *quiet, *depth, self._remote, *commits)

    def _online(self, *args: str) -> bytes:
        try:
            return self._repository.run(*args)
        except GitError as error:
            advice = "fetch them first (in GitHub Actions, check out with `fetch-depth: 0`)"
            raise UserError(f"cannot fetch the commits to compare from {self._remote} ({error}); {advice}") from None


def _remote_for(repository: Repository, name: str) -> str:
    """In a contributor's clone, `origin` is often a fork."""
    for line in repository.run("remote", "--verbose").decode(errors="replace").splitlines():
        remote, _, address = line.removesuffix(" (fetch)").partition("\t")
        if address.lower().rstrip("/").removesuffix(".git").endswith((f"/{name.lower()}", f":{name.lower()}")):
            return remote
    return "origin"

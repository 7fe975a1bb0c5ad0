"""GitHub's API through PyGithub, with our own retries.

PyGithub's are off: they repeat a POST that may have succeeded, never repeat a PATCH, and can sleep for an hour.
Here a whole job is repeated instead, so it looks at the comments again before it writes.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import TypeVar

from github import Auth, Github, GithubException, RateLimitExceededException
from github.IssueComment import IssueComment
from requests import RequestException

from copro_bot.errors import UserError
from copro_bot.github.event import FinishedRun, Pull, Site, pull_from

T = TypeVar("T")
ACTIONS_LOGIN = "github-actions[bot]"
_SECONDARY_LIMIT_WAIT = 60


class Forbidden(UserError):
    """The token may not do this."""


class Rejected(UserError):
    """GitHub did not like what we sent."""


@dataclass(frozen=True)
class Patience:
    request_seconds: int = 15
    total_seconds: float = 150
    attempts: int = 5
    sleep: Callable[[float], None] = time.sleep


class Client:
    def __init__(self, site: Site, patience: Patience | None = None) -> None:
        self._site, self._patience = site, patience or Patience()
        self._github = Github(
            auth=Auth.Token(site.token) if site.token else None,
            base_url=site.api_url,
            timeout=self._patience.request_seconds,
            per_page=100,
            retry=None,
            lazy=True,
            seconds_between_requests=None,
            seconds_between_writes=None,
        )
        self._repository = self._github.get_repo(site.repository)

    def persist(self, job: Callable[[], T]) -> T:
        """Runs a job made of the requests below until it succeeds, or raises `UserError`."""
        deadline = time.monotonic() + self._patience.total_seconds
        for attempt in count(1):
            try:
                return job()
            except GithubException as error:
                wait, trouble = _wait_after(error, attempt), self._describe(error)
                if wait is None:
                    raise _refusal(error.status, trouble) from None
            # PyGithub lets out the last four for an answer that is cut short, is not GitHub's, or redirects badly.
            except (RequestException, ValueError, KeyError, TypeError, RuntimeError) as error:
                # The text of these can quote a request's headers.
                wait, trouble = 2.0**attempt, f"{self._site.api_url} gave no usable answer ({type(error).__name__})"
            if attempt == self._patience.attempts or time.monotonic() + wait > deadline:
                break
            self._patience.sleep(wait)
        raise UserError(f"{trouble}; run this again later")

    def _describe(self, error: GithubException) -> str:
        message = str(error.data.get("message", "")) if isinstance(error.data, dict) else ""
        if self._site.token:
            message = message.replace(self._site.token, "***")
        return f"GitHub answered {error.status}" + (f" ({message[:200]})" if message else "")

    def pull(self, number: int) -> Pull:
        return pull_from(self._repository.get_pull(number).raw_data)

    def pulls_of(self, run: FinishedRun) -> list[Pull]:
        """The open pull requests whose head is still the very commit, in the very repository, that the run saw."""
        owner = run.head_repository.partition("/")[0]
        return [
            Pull(pull.number, pull.base.sha, pull.head.sha)
            for pull in self._repository.get_pulls(state="open", head=f"{owner}:{run.head_branch}")
            if pull.head.sha == run.head and pull.head.repo and pull.head.repo.full_name == run.head_repository
        ]

    def merge_base(self, pull: Pull) -> str:
        return self._repository.compare(pull.base, pull.head).merge_base_commit.sha

    def own_comment(self, number: int, marker: str) -> IssueComment | None:
        """Anyone can write our marker, so the author must be us as well."""
        comments = self._repository.get_issue(number).get_comments()
        marked = [comment for comment in comments if comment.user and (comment.body or "").startswith(marker)]
        login = self._login() if marked else None
        return next((comment for comment in marked if comment.user.login == login), None)

    def create_comment(self, number: int, body: str) -> None:
        if not self._site.token:
            raise Forbidden("commenting needs a token; set GITHUB_TOKEN, or pass --dry-run")
        self._repository.get_issue(number).create_comment(body)

    def _login(self) -> str:
        try:
            return self._github.get_user().login
        except GithubException as error:
            _raise_if_passing(error)
        # An app's token, such as a workflow's, may ask who it is only through GraphQL.
        try:
            _, answer = self._github.requester.graphql_query("query { viewer { login } }", {})
        except GithubException as error:
            _raise_if_passing(error)
            return ACTIONS_LOGIN
        return f"{answer['data']['viewer']['login'].removesuffix('[bot]')}[bot]"


def _raise_if_passing(error: GithubException) -> None:
    if _wait_after(error, 1) is not None:
        raise error


def _wait_after(error: GithubException, attempt: int) -> float | None:
    """Seconds, as GitHub's page on rate limits asks; None if waiting will not help."""
    headers = error.headers or {}
    if error.status >= 500:
        return 2.0**attempt
    if error.status not in (403, 429):
        return None
    if headers.get("retry-after", "").isdigit():
        return float(headers["retry-after"])
    if headers.get("x-ratelimit-remaining") == "0" and headers.get("x-ratelimit-reset", "").isdigit():
        return max(int(headers["x-ratelimit-reset"]) - time.time(), 0) + 1
    if error.status == 429 or isinstance(error, RateLimitExceededException):
        return _SECONDARY_LIMIT_WAIT * attempt
    return None


def _refusal(status: int, trouble: str) -> UserError:
    if status == 403:
        return Forbidden(f"{trouble}; give the token `pull-requests: write`")
    if status == 422:
        return Rejected(f"{trouble}; see what was sent with --dry-run")
    if status == 401:
        return UserError(f"{trouble}; set GITHUB_TOKEN to a token that has not expired")
    return UserError(f"{trouble}; check the repository, the pull request's number and that GITHUB_TOKEN can read them")

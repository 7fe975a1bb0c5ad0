"""What GitHub Actions tells a job: where it is, and what happened."""

from __future__ import annotations

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from copro_bot.errors import UserError

_COMMIT = re.compile(r"[0-9a-f]{40}|[0-9a-f]{64}")
_PUBLIC_API = "https://api.github.com"


@dataclass(frozen=True)
class Site:
    repository: str  # OWNER/NAME
    api_url: str
    server_url: str
    token: str = field(repr=False)

    @property
    def web_url(self) -> str:
        return f"{self.server_url}/{self.repository}"


@dataclass(frozen=True)
class Pull:
    number: int
    base: str  # The tip of the branch that it targets.
    head: str


@dataclass(frozen=True)
class Push:
    """Commits with no pull request to comment on: a push, or a merge queue's group."""

    base: str | None  # None for a new branch.
    head: str | None  # None for a deleted one.
    default_branch: str = ""


@dataclass(frozen=True)
class FinishedRun:
    """The `pull_request` run that a `workflow_run` job follows."""

    head: str
    head_repository: str
    head_branch: str


def read_site(repository: str | None) -> Site:
    repository = repository or os.environ.get("GITHUB_REPOSITORY", "")
    if not re.fullmatch(r"[\w-]+/(?!\.\.?$)[\w.-]+", repository, re.ASCII):
        cause = f"'{repository}' is not a repository's name" if repository else "GITHUB_REPOSITORY is not set"
        raise UserError(f"{cause}; outside GitHub Actions, pass --repo OWNER/NAME --number N")
    token = (os.environ.get("GITHUB_TOKEN") or os.environ.get("GH_TOKEN", "")).strip()
    if not re.fullmatch(r"[!-~]*", token):
        raise UserError("GITHUB_TOKEN holds a space or a character that no token has; set it again")
    api_url = _address("GITHUB_API_URL", _PUBLIC_API)
    # The API is at api.HOST on github.com and ghe.com, and at HOST/api/v3 on Enterprise Server.
    usual = api_url.removesuffix("/api/v3") if api_url.endswith("/api/v3") else api_url.replace("://api.", "://", 1)
    return Site(repository, api_url, _address("GITHUB_SERVER_URL", usual), token)


def _address(variable: str, default: str) -> str:
    address = os.environ.get(variable, "").strip().rstrip("/") or default
    try:
        parts = urlsplit(address)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise UserError(f"{variable} is not a web address; set it to one such as {default}")
    return address


def read_event() -> Pull | Push | FinishedRun:
    path = os.environ.get("GITHUB_EVENT_PATH")
    if not path:
        raise UserError("GITHUB_EVENT_PATH is not set; outside GitHub Actions, pass --repo OWNER/NAME --number N")
    try:
        return _event(json.loads(Path(path).read_bytes()))
    except OSError as error:
        raise UserError(f"cannot read {path} ({error.strerror}); check GITHUB_EVENT_PATH") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise UserError(f"{path} is not the payload of a GitHub event; check GITHUB_EVENT_PATH") from None


def _event(payload: Any) -> Pull | Push | FinishedRun:
    if pull := payload.get("pull_request"):
        return pull_from({"number": payload.get("number")} | pull)
    if group := payload.get("merge_group"):
        return Push(_commit(group["base_sha"]), _commit(group["head_sha"]))
    if run := payload.get("workflow_run"):
        source = run["head_repository"] or {}  # Null once a fork is deleted.
        return FinishedRun(_commit(run["head_sha"]), source.get("full_name", ""), run["head_branch"] or "")
    if "after" in payload:
        before, after = (_commit(payload[key]) if payload[key].strip("0") else None for key in ("before", "after"))
        return Push(before, after, payload.get("repository", {}).get("default_branch", ""))
    name = os.environ.get("GITHUB_EVENT_NAME", "this")
    raise UserError(f"the {name} event names no change; run on pull_request, push or merge_group, or pass --number N")


def pull_from(data: Any) -> Pull:
    """Events and the REST API describe a pull request alike."""
    return Pull(int(data["number"]), _commit(data["base"]["sha"]), _commit(data["head"]["sha"]))


def _commit(text: str) -> str:
    if not _COMMIT.fullmatch(text):
        raise ValueError("not a commit id")
    return text

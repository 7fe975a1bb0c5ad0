"""Where this copy of the bot came from, so that the hook and the workflow can fetch the same one."""

from __future__ import annotations

import json
import re
from importlib.metadata import distribution
from typing import NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

from copro_bot.errors import UserError
from copro_bot.sources.git import Repository

_ON_GITHUB = re.compile(r"(?:\w+://)?(?:git@)?github\.com[:/]([\w-]+/[\w.-]+?)(?:\.git)?/?")
_CREDENTIALS = re.compile(r"^(https?://)[^/]*@")


class Origin(NamedTuple):
    url: str
    revision: str

    @property
    def action(self) -> str | None:
        """As a workflow's `uses` names it, which it can only do on GitHub."""
        match = _ON_GITHUB.fullmatch(self.url)
        return f"{match[1]}@{self.revision}" if match else None


def parse_origin(text: str) -> Origin:
    match = re.fullmatch(r"(?:git\+)?(.+)@(\w[\w.+-]*)", text)
    if not match:
        raise UserError("--source must end in a tag or commit, as in https://github.com/OWNER/copro-bot@v1.0")
    return _origin(match[1], match[2])


def installed_origin() -> Origin | None:
    """From the record that pip keeps (PEP 610). A path on this machine is of no use to a team, so it is None."""
    record = json.loads(distribution("copro-bot").read_text("direct_url.json") or "{}")
    origin = None
    if "vcs_info" in record:
        origin = _origin(record["url"], record["vcs_info"]["commit_id"])
    elif "dir_info" in record:
        origin = _upstream(url2pathname(urlsplit(record["url"]).path))
    return origin if origin and re.match(r"(?!file:)(\w+://|[\w.@-]{2,}:)", origin.url) else None


def _upstream(checkout: str) -> Origin | None:
    """The last commit that the checkout shares with its remote."""
    try:
        repository = Repository(checkout)
        if not repository.root.samefile(checkout):  # It was unpacked inside some other repository.
            return None
        url = repository.run("config", "remote.origin.url").decode(errors="replace").strip()
        return _origin(url, repository.merge_base("HEAD", "origin/HEAD"))
    except UserError:
        return None


def _origin(url: str, revision: str) -> Origin:
    return Origin(_CREDENTIALS.sub(r"\1", url), revision)

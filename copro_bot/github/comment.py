"""The one comment: what it says, and when it is written."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from copro_bot.github.event import Pull
from copro_bot.report import wording
from copro_bot.report.markdown import Links, to_markdown
from copro_bot.results import Review

if TYPE_CHECKING:
    from copro_bot.github.client import Client

# Comments outlive releases, so these two must be recognised for good.
MARKER = "<!-- copro-bot -->\n"
_HAD_FINDINGS = "<!-- had findings -->\n"
LIMIT = 65_536
SHORT_LIMIT = 8_000


@dataclass(frozen=True)
class Comment:
    review: Review
    links: Links | None
    notes: bool = False

    @property
    def shown(self) -> Review:
        return self.review if self.notes else wording.without_notes(self.review)

    def is_news(self) -> bool:
        """Whether there is something to act on. Changed lines that we could not read may depend on options too."""
        lacking = (each for each in wording.worth_building(self.shown) if not each.ci_job)
        return bool(self.shown.findings or any(lacking) or self._is_incomplete())

    def _is_incomplete(self) -> bool:
        return bool(self.review.partial or self.review.stats.lines_skipped)

    def report(self, limit: int, *, mended: bool = False) -> str:
        return to_markdown(self.shown, "check", self.links, limit, mended=mended)

    def body(self, previous: str = "", limit: int = LIMIT) -> str:
        had_findings = previous.replace("\r\n", "\n").startswith(MARKER + _HAD_FINDINGS)
        marks = MARKER + (_HAD_FINDINGS if had_findings or self.shown.findings else "")
        mended = had_findings and not (self.shown.findings or self._is_incomplete())
        return marks + self.report(limit - len(marks), mended=mended)


def publish(client: Client, pull: Pull, comment: Comment) -> str:
    """Creates or updates the comment, and says what it did."""
    from copro_bot.github.client import Rejected

    try:
        return client.persist(lambda: _write(client, pull, comment, LIMIT))
    except Rejected:
        # GitHub has changed how it words "too long" more than once, so any 422 gets one try at a short comment.
        return client.persist(lambda: _write(client, pull, comment, SHORT_LIMIT))


def _write(client: Client, pull: Pull, comment: Comment, limit: int) -> str:
    existing = client.own_comment(pull.number, MARKER.rstrip())
    if not (existing or comment.is_news()):
        return "No comment: there is nothing to act on."
    body = comment.body(existing.body if existing else "", limit)
    # Asked last, to leave a newer push the least time to slip in.
    if client.pull(pull.number).head != pull.head:
        return "No comment: the pull request has a newer commit than the one reviewed."
    if not existing:
        client.create_comment(pull.number, body)
        return "Posted the comment."
    if existing.body.strip() == body.strip():
        return "The comment is up to date."
    existing.edit(body)
    return "Updated the comment."

"""Reads the review that an unprivileged job saved. A pull request can alter that job, so the file is a stranger's."""

from __future__ import annotations

import json

from copro_bot.errors import UserError
from copro_bot.report.json_format import review_from_json
from copro_bot.results import Review

MOST_BYTES = 16 * 1024 * 1024
_ADVICE = "save it with `copro-bot pr --format json --output FILE`"


def read_review(path: str) -> Review:
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise UserError(f"cannot read {path} ({error.strerror}); {_ADVICE}") from None
    if len(data) > MOST_BYTES:
        raise UserError(f"{path} is over {MOST_BYTES >> 20} MiB, too large for a review; {_ADVICE}")
    try:
        return _confined(review_from_json(json.loads(data)))
    except (ValueError, RecursionError):
        raise UserError(f"{path} is not JSON; {_ADVICE}") from None
    except UserError as error:
        raise UserError(f"{path}: {error}; {_ADVICE}") from None


def _confined(review: Review) -> Review:
    """Paths become links, and a browser would follow `..` out of the repository."""
    findings = review.findings + review.fixed
    related = [place for finding in findings for place in finding.related]
    paths = [item.path for items in (findings, related, review.skipped, review.interactions) for item in items]
    if any(".." in path.split("/") for path in paths):
        raise UserError("a path leads out of the repository")
    return review

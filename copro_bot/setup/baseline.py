"""The baseline: findings that a team has accepted, so that only later ones fail a scan."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

from copro_bot.errors import Unreadable, UserError
from copro_bot.results import Finding
from copro_bot.sources.text import decode

VERSION = 1


def to_baseline(findings: Iterable[Finding]) -> str:
    """A finding a line, with no line numbers, so that the file changes only when the findings do.

    Only `id` is read back. The rest is for whoever reviews the file.
    """
    entries = sorted({(item.path, item.rule, item.entity.name if item.entity else "", item.id) for item in findings})
    rows = (json.dumps(dict(zip(("path", "rule", "name", "id"), entry, strict=True))) for entry in entries)
    body = ",".join(f"\n  {row}" for row in rows)
    return f'{{"baseline": {VERSION}, "findings": [{body}\n]}}\n'


def read_baseline(path: str) -> frozenset[str]:
    """The ids of the accepted findings."""
    advice = f"write one with `copro-bot scan --write-baseline {path}`"
    try:
        document = json.loads(decode(Path(path).read_bytes()))
        if document["baseline"] > VERSION:
            raise UserError(f"{path} is a baseline from a later release; upgrade copro-bot")
        return frozenset(entry["id"] for entry in document["findings"])
    except OSError as error:
        raise UserError(f"cannot read the baseline {path}: {error.strerror}; {advice}") from None
    except json.JSONDecodeError as error:
        raise UserError(f"{path}:{error.lineno}: not valid JSON ({error.msg}); mend that line, or {advice}") from None
    except (Unreadable, KeyError, TypeError, ValueError, RecursionError):
        raise UserError(f"{path} is not a baseline; {advice}") from None

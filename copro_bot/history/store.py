"""Results in SQLite, each written as it comes, so that a run can be killed and taken up again."""

from __future__ import annotations

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from copro_bot.errors import UserError
from copro_bot.report.typed import load
from copro_bot.settings import Settings
from copro_bot.sources.cache import PARSERS, code_digest

FORMAT = 1
_APPLICATION = 0x436F5072  # "CoPr", which tells our file from any other database.
_WAIT_SECONDS = 60
_SCHEMA = f"""
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS results (analysis TEXT, question TEXT, answer TEXT, PRIMARY KEY (analysis, question));
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""
T = TypeVar("T")


def analysis_id(settings: Settings) -> str:
    """The same on every machine that would give the same results."""
    parts = code_digest().hex(), [version(parser) for parser in PARSERS], asdict(settings)
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


class Store:
    """Answers, which are dataclasses, by question. Those of any other analysis are kept, but never seen."""

    def __init__(self, connection: sqlite3.Connection, analysis: str) -> None:
        self._connection, self._analysis = connection, analysis

    def get(self, question: str, kind: type[T]) -> T | None:
        query = "SELECT answer FROM results WHERE analysis = ? AND question = ?"
        rows = self._connection.execute(query, (self._analysis, question)).fetchall()
        try:
            return load(kind, json.loads(rows[0][0]), question) if rows else None
        except (UserError, ValueError, TypeError):
            return None  # It is worked out again.

    def put(self, question: str, answer: Any) -> None:
        row = self._analysis, question, json.dumps(asdict(answer), separators=(",", ":"))
        self._connection.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?)", row)

    def holds_other_analyses(self) -> bool:
        query = "SELECT 1 FROM results WHERE analysis != ? LIMIT 1"
        return bool(self._connection.execute(query, (self._analysis,)).fetchall())


@contextmanager
def open_store(path: Path | None, analysis: str) -> Iterator[Store]:
    """With no path, nothing is kept."""
    try:
        with closing(sqlite3.connect(path or ":memory:", timeout=_WAIT_SECONDS, isolation_level=None)) as connection:
            _check(connection, path)
            # With a write-ahead log, a row costs no wait for the disk and a kill loses nothing.
            connection.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {_SCHEMA}")
            yield Store(connection, analysis)
    except sqlite3.Error as error:
        raise UserError(f"cannot keep the results in {path}: {error}; name another file with --store") from None


def _check(connection: sqlite3.Connection, path: Path | None) -> None:
    query = "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    [(application, form, tables)] = connection.execute(query).fetchall()
    if tables and application != _APPLICATION:
        raise UserError(f"{path} is some other program's database; name a new file with --store")
    if tables and form != FORMAT:
        raise UserError(f"{path} has format {form}, and this release reads {FORMAT}; delete it, or use --store")

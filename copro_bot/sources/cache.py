"""The cache, in SQLite, under the git directory. Whatever goes wrong with it, the run goes on."""

from __future__ import annotations

import hashlib
import os
import sqlite3
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from copro_bot.sources.packing import packed, unpacked

MOST_BYTES = 256 << 20
_PACKAGE = Path(__file__).parent.parent
_MOST_PENDING_BYTES = 4 << 20
_WAIT_SECONDS = 2
PARSERS = ("tree_sitter", "tree_sitter_c", "tree_sitter_cpp")
_SCHEMA = "CREATE TABLE IF NOT EXISTS entries (age INTEGER PRIMARY KEY, key BLOB UNIQUE NOT NULL, value BLOB NOT NULL)"
_DAMAGED = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")  # The last means a table of another shape.


def open_cache(common_dir: str | os.PathLike[str], most_bytes: int = MOST_BYTES) -> SqliteCache:
    return SqliteCache(Path(common_dir, "copro-bot", "cache.sqlite3").absolute(), fingerprint(), most_bytes)


def fingerprint(package: Path = _PACKAGE) -> bytes:
    """Changes with our own code and with the parsers, so that no entry outlives what computed it."""
    digest = hashlib.sha256(os.fsencode(package))
    for path in _code_files(package):  # Reading them all would cost every run 10 ms.
        with suppress(OSError):
            status = os.stat(path)
            digest.update(b"%d %d " % (status.st_size, status.st_mtime_ns))
    for parser in PARSERS:
        if (spec := find_spec(parser)) and spec.origin:
            digest.update(b"%d" % os.stat(spec.origin).st_mtime_ns)
    return digest.digest()


def code_digest(package: Path = _PACKAGE) -> bytes:
    """The same for a wheel and a checkout, which keeps its templates elsewhere."""
    digest = hashlib.sha256()
    for path in _code_files(package):
        with suppress(OSError), open(path, "rb") as file:
            digest.update(file.read())
    return digest.digest()


def _code_files(package: Path) -> Iterator[str]:
    for folder, folders, names in os.walk(package):
        folders[:] = sorted(set(folders) - {"__pycache__", "templates"})
        yield from (f"{folder}{os.sep}{name}" for name in sorted(names))


class SqliteCache:
    def __init__(self, path: Path, namespace: bytes, most_bytes: int) -> None:
        self._path, self._namespace, self._most_bytes = path, namespace, most_bytes
        self._stores: dict[int, _Store] = {}  # By process: a connection must not be used across a fork.

    def __reduce__(self) -> tuple[Any, ...]:
        return SqliteCache, (self._path, self._namespace, self._most_bytes)

    def get(self, key: str) -> Any:
        entry = self._store().get(self._digest(key))
        with suppress(Exception):  # Also a condition that is too large in this process's order of atoms.
            if entry and entry[:4] == _checksum(body := entry[4:]):
                return unpacked(body)
        return None

    def put(self, key: str, value: object) -> None:
        with suppress(RecursionError):
            body = packed(value)
            self._store().put(self._digest(key), _checksum(body) + body)

    def flush(self) -> None:
        self._store().flush()

    def _digest(self, key: str) -> bytes:
        return hashlib.sha256(self._namespace + key.encode(errors="surrogatepass")).digest()[:20]

    def _store(self) -> _Store:
        process = os.getpid()
        return self._stores.get(process) or self._stores.setdefault(process, _Store(self._path, self._most_bytes))


def _checksum(data: bytes) -> bytes:
    """It catches damage that SQLite does not look for."""
    return zlib.crc32(data).to_bytes(4)


class _Store:
    """One process's connection, and the entries that it has yet to write."""

    def __init__(self, path: Path, most_bytes: int) -> None:
        self._path, self._most_bytes = path, most_bytes
        self._lock = threading.RLock()
        self._pending: dict[bytes, bytes] = {}
        self._pending_bytes = 0
        self._connection: sqlite3.Connection | None = None
        self._rebuilt = False
        self._connect()

    def get(self, key: bytes) -> bytes | None:
        with self._lock:
            if key in self._pending or not self._connection:
                return self._pending.get(key)
            try:
                rows = self._connection.execute("SELECT value FROM entries WHERE key = ?", (key,)).fetchall()
            except sqlite3.Error as error:
                self._recover(error)
                return None
            return rows[0][0] if rows else None

    def put(self, key: bytes, value: bytes) -> None:
        with self._lock:
            self._pending[key] = value
            self._pending_bytes += len(value)
            if self._pending_bytes > _MOST_PENDING_BYTES:
                self.flush()

    def flush(self) -> None:
        with self._lock:
            pending, self._pending, self._pending_bytes = self._pending, {}, 0
            if not pending or not self._connection:
                return
            try:
                with self._connection as connection:
                    connection.executemany("INSERT OR REPLACE INTO entries (key, value) VALUES (?, ?)", pending.items())
                    self._evict(connection)
            except sqlite3.Error as error:
                if not _error_name(error).startswith("SQLITE_READONLY"):  # Then it is still good for reading.
                    self._recover(error)

    def _evict(self, connection: sqlite3.Connection) -> None:
        """Drops the oldest quarter until the rest fits. Entries of other releases go this way too."""
        pragmas = "pragma_page_count, pragma_freelist_count, pragma_page_size"
        used = f"SELECT (page_count - freelist_count) * page_size FROM {pragmas}"
        oldest = "SELECT age FROM entries ORDER BY age LIMIT (SELECT count(*) / 4 + 1 FROM entries)"
        while connection.execute(used).fetchall()[0][0] > self._most_bytes:
            if not connection.execute(f"DELETE FROM entries WHERE age IN ({oldest})").rowcount:
                break

    def _connect(self) -> None:
        try:
            self._path.parent.mkdir(exist_ok=True)
            self._connection = sqlite3.connect(self._path, timeout=_WAIT_SECONDS, check_same_thread=False)
            # No write-ahead log: that holds locks between transactions, which a fork would confuse.
            self._connection.executescript(f"PRAGMA page_size = 16384; PRAGMA synchronous = OFF; {_SCHEMA}")
        except (sqlite3.Error, OSError) as error:
            self._recover(error)

    def _recover(self, error: Exception) -> None:
        """Starts afresh, once, if the file is damaged. If it is locked or out of reach, does without."""
        if self._connection:
            self._connection.close()
            self._connection = None
        if _error_name(error).startswith(_DAMAGED) and not self._rebuilt:
            self._rebuilt = True
            with suppress(OSError):
                self._path.unlink()
            self._connect()


def _error_name(error: Exception) -> str:
    return getattr(error, "sqlite_errorname", "")

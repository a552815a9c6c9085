"""The SQLite file of saved work, and its stand-in in memory while the file cannot be written."""

from __future__ import annotations

import atexit
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from drbp._errors import InputError, check_format
from drbp.storage._merge import digests, merge

FORMAT = 1
VISITORS_FOLDER = "visitors"
_RETRY_SECONDS = 5.0

Value = TypeVar("Value")
Operation = Callable[[sqlite3.Connection], Value]

_OF_STUDY = "study INTEGER NOT NULL REFERENCES studies ON DELETE CASCADE"
_SCHEMA = (
    # An id is never used twice, so a tab left open on a deleted study cannot write to a new one.
    """CREATE TABLE studies (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL,
        revision INTEGER NOT NULL, changed REAL NOT NULL, used REAL NOT NULL,
        settings TEXT NOT NULL)""",
    f"""CREATE TABLE tables ({_OF_STUDY}, name TEXT NOT NULL, digest TEXT NOT NULL,
        body BLOB NOT NULL, PRIMARY KEY (study, name))""",
    f"""CREATE TABLE plans ({_OF_STUDY}, name TEXT NOT NULL, open TEXT NOT NULL,
        fingerprint TEXT NOT NULL, kept REAL NOT NULL, result TEXT, PRIMARY KEY (study, name))""",
    f"""CREATE TABLE runs ({_OF_STUDY}, kind TEXT NOT NULL, fingerprint TEXT NOT NULL,
        format INTEGER NOT NULL, finished REAL NOT NULL, stopped INTEGER NOT NULL,
        body BLOB NOT NULL, PRIMARY KEY (study, kind, fingerprint))""",
    f"PRAGMA user_version = {FORMAT}",
)
# SQLite's primary result codes that blame the disk, and not what the file holds.
_DISK_TROUBLE = {
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_READONLY: "the data folder is read-only",
    sqlite3.SQLITE_PERM: "the data folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "the data folder is read-only or full",
    sqlite3.SQLITE_IOERR: "the disk is full or failing",
    sqlite3.SQLITE_BUSY: "another program has locked the file",
}


class DamagedFile(InputError):
    """SQLite cannot make sense of the file, or of the part of it that was needed."""


class _StandIn:
    """A copy of the file that takes its reads and writes until they can be merged back."""

    def __init__(self, path: Path, reason: str) -> None:
        self.reason = reason
        self.database = _connect(":memory:")
        try:
            if path.exists():
                with closing(_connect(path)) as source:
                    # Reading first fails on a locked file, for which a backup would wait for ever.
                    source.execute("BEGIN")
                    source.execute("SELECT count(*) FROM sqlite_master")
                    source.backup(self.database)
        except (sqlite3.Error, OSError) as error:
            if _disk_trouble(error) is None:
                raise
            self.reason = "the file cannot be opened, so earlier work is not shown either"
        # New studies must be clear of any that the file gains meanwhile.
        _transact(self.database, path, number_from_clock, writes=True)
        self.base = digests(self.database)


def number_from_clock(database: sqlite3.Connection) -> None:
    """Makes the ids of new studies start above any that another file can have given out."""
    (last,) = database.execute("SELECT max(seq) FROM sqlite_sequence").fetchone()
    first = max(last or 0, time.time_ns() // 1000)
    database.execute("DELETE FROM sqlite_sequence")
    database.execute("INSERT INTO sqlite_sequence VALUES ('studies', ?)", (first,))


_STAND_INS: dict[Path, _StandIn] = {}
_LOCKS: defaultdict[Path, threading.RLock] = defaultdict(threading.RLock)


def run(path: Path, operation: Operation[Value], *, writes: bool) -> Value:
    """Runs the operation as one transaction: on the file, or else on its stand-in."""
    with _LOCKS[path]:
        try:
            if path not in _STAND_INS:
                try:
                    return _on_file(path, operation, writes)
                except (sqlite3.Error, OSError) as error:
                    if (reason := _disk_trouble(error)) is None:
                        raise
                    _STAND_INS[path] = _StandIn(path, reason)
                    threading.Thread(target=_keep_trying, args=(path,), daemon=True).start()
            return _transact(_STAND_INS[path].database, path, operation, writes)
        except sqlite3.Error as error:
            raise DamagedFile(
                f"The saved work in {_shown(path)} cannot be used: {error}. It is left as it is. "
                "Restore it from a backup, or set DRBP_DATA_DIR to another folder."
            ) from error


def why_unsaved(path: Path) -> str | None:
    stand_in = _STAND_INS.get(path)
    return stand_in.reason if stand_in else None


def save_again(path: Path) -> bool:
    """Whether the file holds everything, after one more try."""
    with _LOCKS[path]:
        if (stand_in := _STAND_INS.get(path)) is None:
            return True
        try:
            _on_file(path, lambda file: merge(stand_in.database, stand_in.base, file), writes=True)
        except (sqlite3.Error, OSError, InputError):
            return False
        _STAND_INS.pop(path).database.close()
        return True


def set_aside(path: Path) -> Path:
    """Renames a damaged file, so that a new one can take its place."""
    kept = path.with_name(f"{path.stem}-damaged-{time.time_ns() // 10**6}{path.suffix}")
    with _LOCKS[path]:
        try:
            if (journal := Path(f"{path}-journal")).exists():
                journal.rename(f"{kept}-journal")
            return path.rename(kept)
        except OSError as error:
            raise InputError(f"{_shown(path)} cannot be renamed: {error.strerror}.") from None


def _keep_trying(path: Path) -> None:
    time.sleep(_RETRY_SECONDS)
    while not save_again(path):
        time.sleep(_RETRY_SECONDS)


@atexit.register
def _try_a_last_time() -> None:
    for path in list(_STAND_INS):
        save_again(path)


def _on_file(path: Path, operation: Operation[Value], writes: bool) -> Value:
    # Reading makes no file and takes no lock for writing, so it works on any disk.
    if not writes and not (path.exists() and path.stat().st_size):
        with closing(_connect(":memory:")) as empty:
            return _transact(empty, path, operation, writes)
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with closing(_connect(path)) as database:
        return _transact(database, path, operation, writes)


def _connect(target: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(target, timeout=30, isolation_level=None, check_same_thread=False)
    database.text_factory = lambda text: text.decode(errors="replace")
    database.execute("PRAGMA foreign_keys = ON")
    return database


def _transact(
    database: sqlite3.Connection, path: Path, operation: Operation[Value], writes: bool
) -> Value:
    if writes:
        database.execute("PRAGMA synchronous = FULL")
    else:
        # This lets SQLite read what is left of a file that was cut short.
        database.execute("PRAGMA writable_schema = ON")
    database.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
    with database:
        (found,) = database.execute("PRAGMA user_version").fetchone()
        check_format(f"The saved work in {_shown(path)}", found, FORMAT)
        for statement in _SCHEMA if found == 0 else ():
            database.execute(statement)
        return operation(database)


def _disk_trouble(error: sqlite3.Error | OSError) -> str | None:
    if isinstance(error, OSError):
        return f"the data folder cannot be written to ({error.strerror})"
    return _DISK_TROUBLE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)


def _shown(path: Path) -> str:
    """A visitor is not told about the host's folders."""
    return path.name if path.parent.name == VISITORS_FOLDER else str(path)

"""Carries what was done in memory into the file, which another process may have changed too."""

from __future__ import annotations

import json
import sqlite3
import time
from collections.abc import Iterator
from typing import Any

from drbp.storage._stored import to_json

# For each table, how many of its first columns are its key. The study's id is always the first.
_KEY_LENGTHS = {"studies": 1, "tables": 2, "plans": 2, "runs": 3}
_KEYS = {"plans": "study = ? AND name = ?", "runs": "study = ? AND kind = ? AND fingerprint = ?"}

Row = tuple[Any, ...]
Digests = dict[tuple[str, Row], int]


def digests(database: sqlite3.Connection) -> Digests:
    """By table and key, a number that changes with the row. A study's is its revision."""
    return {
        (table, row[:length]): row[2] if table == "studies" else hash(row)
        for table, length in _KEY_LENGTHS.items()
        for row in database.execute(f"SELECT * FROM {table}")
    }


def merge(memory: sqlite3.Connection, base: Digests, file: sqlite3.Connection) -> None:
    """`base` is the digests of both when they parted. No change on either side is lost."""
    ours = digests(memory)
    # A write, even where nothing has changed, shows whether the file can be written to.
    file.execute(f"PRAGMA user_version = {file.execute('PRAGMA user_version').fetchone()[0]}")
    revisions = dict(file.execute("SELECT id, revision FROM studies").fetchall())

    for (table, key), digest in base.items():
        if (table, key) in ours:
            continue
        if table == "studies":
            file.execute("DELETE FROM studies WHERE id = ? AND revision = ?", (*key, digest))
        elif table in _KEYS and ("studies", key[:1]) in ours:
            file.execute(f"DELETE FROM {table} WHERE {_KEYS[table]}", key)

    for study in memory.execute("SELECT * FROM studies").fetchall():
        study_id, revision, used = study[0], study[2], study[4]
        was, theirs = base.get(("studies", (study_id,))), revisions.get(study_id)
        changed = {
            (table, key)
            for (table, key), digest in ours.items()
            if key[0] == study_id and digest != base.get((table, key))
        }
        if theirs is None and not changed:
            continue
        if theirs is None or revision != was:
            if theirs is not None and theirs != was:
                _copy_aside(file, study_id)
                # Above both, so that a tab on either version is told that it is behind.
                revision = max(revision, theirs) + 1
            _replace_study(memory, file, (*study[:2], revision, *study[3:]))
        file.execute("UPDATE studies SET used = max(used, ?) WHERE id = ?", (used, study_id))
        for table in _KEYS:
            for row in _rows(memory, table, study_id):
                if theirs is None or (table, row[: _KEY_LENGTHS[table]]) in changed:
                    _put(file, table, row)


def _replace_study(memory: sqlite3.Connection, file: sqlite3.Connection, study: Row) -> None:
    file.execute(
        """INSERT INTO studies VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET
        name = excluded.name, revision = excluded.revision, changed = excluded.changed,
        settings = excluded.settings""",
        study,
    )
    file.execute("DELETE FROM tables WHERE study = ?", study[:1])
    for row in _rows(memory, "tables", study[0]):
        _put(file, "tables", row)


def _copy_aside(file: sqlite3.Connection, study_id: int) -> None:
    query = "SELECT name, changed, used, settings FROM studies WHERE id = ?"
    name, changed, used, settings = file.execute(query, (study_id,)).fetchone()
    name = f"{name} (changed elsewhere)"
    settings = to_json({**json.loads(settings), "name": name})
    # Studies made in memory are numbered from an earlier reading of the clock.
    copy_id = time.time_ns() // 1000
    _put(file, "studies", (copy_id, name, 1, changed, used, settings))
    for table in ("tables", *_KEYS):
        for row in list(_rows(file, table, study_id)):
            _put(file, table, (copy_id, *row[1:]))


def _rows(database: sqlite3.Connection, table: str, study_id: int) -> Iterator[Row]:
    return database.execute(f"SELECT * FROM {table} WHERE study = ? ORDER BY rowid", (study_id,))


def _put(database: sqlite3.Connection, table: str, row: Row) -> None:
    database.execute(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(row))})", row)

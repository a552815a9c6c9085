"""A study as rows of the file: its settings in one, and each table in another."""

from __future__ import annotations

import json
import sqlite3
import time
import zlib
from typing import Any

from drbp._errors import InputError
from drbp.storage import _stored
from drbp.study import Study

# What decoding raises when it is given something other than what was written.
UNREADABLE = (ValueError, TypeError, LookupError, AttributeError, zlib.error)


class DamagedStudy(InputError):
    """One study cannot be read. It stays in the file, and the others are not affected."""


class Conflict(Exception):
    """The study was changed or deleted after the revision that the caller had read."""


def packed(value: Any) -> bytes:
    return zlib.compress(_stored.to_json(value).encode(), 3)


def unpacked(body: bytes) -> Any:
    return json.loads(zlib.decompress(body))


def require_study(database: sqlite3.Connection, study_id: int) -> tuple[str, str, int]:
    query = "SELECT name, settings, revision FROM studies WHERE id = ?"
    if (row := database.execute(query, (study_id,)).fetchone()) is None:
        raise InputError("That study has been deleted, perhaps in another tab.")
    return row


def read_study(database: sqlite3.Connection, study_id: int) -> tuple[Study, int]:
    name, settings, revision = require_study(database, study_id)
    try:
        rows = database.execute("SELECT name, body FROM tables WHERE study = ?", (study_id,))
        tables = {table: _stored.table_from_dict(unpacked(body)) for table, body in rows}
        return _stored.study_from_parts(json.loads(settings), tables), revision
    except sqlite3.OperationalError:
        raise
    except (*UNREADABLE, sqlite3.DatabaseError) as error:
        raise DamagedStudy(
            f"The saved study “{name}” cannot be opened: it is damaged, or was saved by a newer "
            "drbp. It is kept as it is, under Saved work."
        ) from error


def write_study(database: sqlite3.Connection, study_id: int, study: Study, revision: int) -> None:
    now, settings = time.time(), _stored.to_json(_stored.study_settings(study))
    update = database.execute(
        """UPDATE studies SET name = ?, revision = revision + 1, changed = ?, used = ?, settings = ?
        WHERE id = ? AND revision = ?""",
        (study.name, now, now, settings, study_id, revision),
    )
    if update.rowcount == 0:
        raise Conflict

    # Most saves follow a slider, so a table is written only when it has changed.
    query = "SELECT name, digest FROM tables WHERE study = ?"
    old = dict(database.execute(query, (study_id,)).fetchall())
    for name, digest in _stored.table_digests(study).items():
        if digest != old.pop(name, None):
            database.execute(
                "INSERT OR REPLACE INTO tables VALUES (?, ?, ?, ?)",
                (
                    study_id,
                    name,
                    digest,
                    packed(_stored.table_to_dict(_stored.study_tables(study)[name])),
                ),
            )
    for name in old:
        database.execute("DELETE FROM tables WHERE study = ? AND name = ?", (study_id, name))

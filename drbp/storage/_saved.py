"""Saved work: studies, named plans and finished runs, in one SQLite file per person."""

from __future__ import annotations

import hashlib
import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import platformdirs

from drbp._errors import InputError, check_format
from drbp.market import Result, result_from_dict
from drbp.storage import _stored
from drbp.study import Study

FORMAT = 1
RUNS_KEPT_PER_KIND = 30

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


class Conflict(Exception):
    """The study was changed or deleted after the revision that the caller had read."""


@dataclass(frozen=True)
class StudyEntry:
    id: int
    name: str
    revision: int
    changed: float
    plans: int


@dataclass(frozen=True)
class KeptPlan:
    """`fingerprint` is the study's when the plan was kept. One picked by hand has no result."""

    name: str
    open: tuple[str, ...]
    fingerprint: str
    kept: float
    result: Result | None


@dataclass(frozen=True)
class SavedRun:
    """`format` is the version of `value`'s layout, which is up to each kind of run."""

    kind: str
    fingerprint: str
    format: int
    finished: float
    stopped: bool
    value: Any


def data_folder() -> Path:
    chosen = os.environ.get("DRBP_DATA_DIR")
    return Path(chosen).expanduser() if chosen else platformdirs.user_data_path("drbp", False)


@dataclass(frozen=True)
class SavedWork:
    """Each method is one transaction on its own connection, so any thread may call it."""

    path: Path

    @classmethod
    def of(cls, visitor: str | None = None) -> SavedWork:
        """The local user's work, or that of the visitor who holds this secret."""
        if visitor is None:
            return cls(data_folder() / "work.sqlite3")
        name = hashlib.sha256(visitor.encode()).hexdigest()[:32]
        return cls(data_folder() / "visitors" / f"{name}.sqlite3")

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path, timeout=30, isolation_level=None)) as database:
                database.execute("PRAGMA foreign_keys = ON")
                database.execute("PRAGMA synchronous = FULL")
                database.execute("BEGIN IMMEDIATE")
                (found,) = database.execute("PRAGMA user_version").fetchone()
                check_format(f"The saved work in {self.path}", found, FORMAT)
                for statement in _SCHEMA if found == 0 else ():
                    database.execute(statement)
                yield database
                database.execute("COMMIT")
        except (sqlite3.Error, OSError, zlib.error) as error:
            raise InputError(
                f"The saved work in {self.path} cannot be used: {error}. Check the file and the "
                "space on its disk, or set DRBP_DATA_DIR to another folder."
            ) from error

    def studies(self) -> list[StudyEntry]:
        """The one used last comes first."""
        with self._transaction() as database:
            rows = database.execute(
                """SELECT id, name, revision, changed,
                    (SELECT count(*) FROM plans WHERE study = id)
                FROM studies ORDER BY used DESC, id DESC"""
            )
            return [StudyEntry(*row) for row in rows]

    def mark_used(self, study_id: int) -> None:
        with self._transaction() as database:
            database.execute("UPDATE studies SET used = ? WHERE id = ?", (time.time(), study_id))

    def load(self, study_id: int) -> tuple[Study, int]:
        """The study and its revision."""
        with self._transaction() as database:
            return _read_study(database, study_id)

    def add(self, study: Study, *, plans_from: int | None = None) -> int:
        """Saves a new study at revision 1, with another's plans and runs if one is named.

        A name that is taken gets a number.
        """
        with self._transaction() as database:
            taken = {name for (name,) in database.execute("SELECT name FROM studies")}
            name, number = study.name, 1
            while name in taken:
                number += 1
                name = f"{study.name} ({number})"
            database.execute("INSERT INTO studies VALUES (NULL, '', 0, 0, 0, '')")
            (study_id,) = database.execute("SELECT last_insert_rowid()").fetchone()
            _write_study(database, study_id, study.replace(name=name), 0)
            for table, columns in (
                ("plans", "name, open, fingerprint, kept, result"),
                ("runs", "kind, fingerprint, format, finished, stopped, body"),
            ):
                database.execute(
                    f"INSERT INTO {table} SELECT ?, {columns} FROM {table} WHERE study = ?",
                    (study_id, plans_from),
                )
            return study_id

    def save(self, study_id: int, study: Study, revision: int) -> int:
        """Replaces that revision and returns the next, or raises `Conflict`."""
        with self._transaction() as database:
            _write_study(database, study_id, study, revision)
            return revision + 1

    def rename(self, study_id: int, name: str) -> None:
        with self._transaction() as database:
            study, revision = _read_study(database, study_id)
            _write_study(database, study_id, study.replace(name=_checked(name)), revision)

    def duplicate(self, study_id: int) -> int:
        study, _ = self.load(study_id)
        return self.add(study.replace(name=f"{study.name} (copy)"), plans_from=study_id)

    def delete(self, study_id: int) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM studies WHERE id = ?", (study_id,))

    def plans(self, study_id: int) -> list[KeptPlan]:
        """In the order in which they were kept."""
        with self._transaction() as database:
            rows = database.execute(
                """SELECT name, open, fingerprint, kept, result FROM plans WHERE study = ?
                ORDER BY kept, rowid""",
                (study_id,),
            ).fetchall()
        return [
            KeptPlan(
                name,
                tuple(json.loads(sites)),
                fingerprint,
                kept,
                result_from_dict(json.loads(result)) if result else None,
            )
            for name, sites, fingerprint, kept, result in rows
        ]

    def keep_plan(
        self,
        study_id: int,
        name: str,
        open_sites: Iterable[str],
        fingerprint: str,
        result: Result | None = None,
    ) -> None:
        body = _stored.to_json(result.to_dict()) if result else None
        sites = _stored.to_json(sorted(open_sites))
        with self._transaction() as database:
            name = _free_plan_name(database, study_id, name)
            database.execute(
                "INSERT INTO plans VALUES (?, ?, ?, ?, ?, ?)",
                (study_id, name, sites, fingerprint, time.time(), body),
            )

    def rename_plan(self, study_id: int, name: str, new_name: str) -> None:
        if new_name.strip() == name:
            return
        with self._transaction() as database:
            database.execute(
                "UPDATE plans SET name = ? WHERE study = ? AND name = ?",
                (_free_plan_name(database, study_id, new_name), study_id, name),
            )

    def delete_plan(self, study_id: int, name: str) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM plans WHERE study = ? AND name = ?", (study_id, name))

    def save_run(self, study_id: int, run: SavedRun) -> None:
        """Keeps the latest few runs of each kind. A deleted study's run is dropped."""
        body = _packed(run.value)
        with self._transaction() as database:
            database.execute(
                "INSERT OR REPLACE INTO runs SELECT id, ?, ?, ?, ?, ?, ? FROM studies WHERE id = ?",
                (run.kind, run.fingerprint, run.format, run.finished, run.stopped, body, study_id),
            )
            database.execute(
                """DELETE FROM runs WHERE rowid IN (SELECT rowid FROM runs
                    WHERE study = ? AND kind = ? ORDER BY finished DESC LIMIT -1 OFFSET ?)""",
                (study_id, run.kind, RUNS_KEPT_PER_KIND),
            )

    def run(self, study_id: int, kind: str, fingerprint: str, newest: int = 1) -> SavedRun | None:
        """The run with this fingerprint, or else the latest of its kind."""
        with self._transaction() as database:
            row = database.execute(
                """SELECT fingerprint, format, finished, stopped, body FROM runs
                WHERE study = ? AND kind = ?
                ORDER BY fingerprint = ? DESC, finished DESC LIMIT 1""",
                (study_id, kind, fingerprint),
            ).fetchone()
            if row is None:
                return None
            check_format(f"The saved {kind} run", row[1], newest)
            return SavedRun(kind, row[0], row[1], row[2], bool(row[3]), _unpacked(row[4]))

    def run_counts(self, study_id: int) -> dict[str, int]:
        with self._transaction() as database:
            query = "SELECT kind, count(*) FROM runs WHERE study = ? GROUP BY kind"
            return dict(database.execute(query, (study_id,)).fetchall())


def _packed(value: Any) -> bytes:
    return zlib.compress(_stored.to_json(value).encode(), 3)


def _unpacked(body: bytes) -> Any:
    return json.loads(zlib.decompress(body))


def _checked(name: str) -> str:
    if not name.strip():
        raise InputError("The name is blank. Enter a name.")
    return name.strip()


def _require_study(database: sqlite3.Connection, study_id: int) -> tuple[str, int]:
    query = "SELECT settings, revision FROM studies WHERE id = ?"
    if (row := database.execute(query, (study_id,)).fetchone()) is None:
        raise InputError("That study has been deleted, perhaps in another tab.")
    return row


def _free_plan_name(database: sqlite3.Connection, study_id: int, name: str) -> str:
    _require_study(database, study_id)
    name = _checked(name)
    query = "SELECT 1 FROM plans WHERE study = ? AND name = ?"
    if database.execute(query, (study_id, name)).fetchone():
        raise InputError(f"This study already has a plan named {name!r}. Choose another name.")
    return name


def _read_study(database: sqlite3.Connection, study_id: int) -> tuple[Study, int]:
    settings, revision = _require_study(database, study_id)
    rows = database.execute("SELECT name, body FROM tables WHERE study = ?", (study_id,))
    tables = {name: _stored.table_from_dict(_unpacked(body)) for name, body in rows}
    return _stored.study_from_parts(json.loads(settings), tables), revision


def _write_study(database: sqlite3.Connection, study_id: int, study: Study, revision: int) -> None:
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
    for name, table in _stored.study_tables(study).items():
        if (digest := _stored.table_digest(table)) != old.pop(name, None):
            database.execute(
                "INSERT OR REPLACE INTO tables VALUES (?, ?, ?, ?)",
                (study_id, name, digest, _packed(_stored.table_to_dict(table))),
            )
    for name in old:
        database.execute("DELETE FROM tables WHERE study = ? AND name = ?", (study_id, name))

"""Saved work: studies, named plans and finished runs, in one SQLite file per person."""

from __future__ import annotations

import hashlib
import json
import os
import sqlite3
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from drbp._errors import InputError, check_format
from drbp.market import Result, result_from_dict
from drbp.storage import _file, _stored
from drbp.storage._rows import (
    UNREADABLE,
    packed,
    read_study,
    require_study,
    unpacked,
    write_study,
)
from drbp.study import Study

RUNS_KEPT_PER_KIND = 30

Value = TypeVar("Value")
_BELONGINGS = {
    "plans": "name, open, fingerprint, kept, result",
    "runs": "kind, fingerprint, format, finished, stopped, body",
}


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
    """Each method is one transaction, so any thread may call it.

    While the file cannot be written, they all work on a copy in memory. See `why_unsaved`.
    """

    path: Path

    @classmethod
    def of(cls, visitor: str | None = None) -> SavedWork:
        """The local user's work, or that of the visitor who holds this secret."""
        if visitor is None:
            return cls(data_folder() / "work.sqlite3")
        name = hashlib.sha256(visitor.encode()).hexdigest()[:32]
        return cls(data_folder() / _file.VISITORS_FOLDER / f"{name}.sqlite3")

    def _read(self, operation: _file.Operation[Value]) -> Value:
        return _file.run(self.path, operation, writes=False)

    def _write(self, operation: _file.Operation[Value]) -> Value:
        return _file.run(self.path, operation, writes=True)

    def _select(self, query: str, *values: object) -> list[Any]:
        return self._read(lambda database: database.execute(query, values).fetchall())

    def _change(self, statement: str, *values: object) -> None:
        self._write(lambda database: database.execute(statement, values))

    def why_unsaved(self) -> str | None:
        """What keeps changes in memory, or None if the file has them all. It is retried."""
        return _file.why_unsaved(self.path)

    def save_again(self) -> bool:
        """Tries the file now, and returns whether it holds everything."""
        return _file.save_again(self.path)

    def start_afresh(self) -> int:
        """Sets a damaged file aside, copies what can be read of it, and counts the studies."""
        old = SavedWork(_file.set_aside(self.path))
        # No id is used twice, or a tab left open on the old file could write to another study.
        self._write(_file.number_from_clock)
        with suppress(InputError):
            for (study_id,) in old._select("SELECT id FROM studies ORDER BY used"):
                with suppress(InputError):
                    self._rescue(old, study_id)
        return len(self.studies())

    def _rescue(self, old: SavedWork, study_id: int) -> None:
        new_id = self.add(old.load(study_id)[0])
        for table, columns in _BELONGINGS.items():
            for row in old._select(f"SELECT {columns} FROM {table} WHERE study = ?", study_id):
                self._change(f"INSERT INTO {table} VALUES (?{', ?' * len(row)})", new_id, *row)

    def studies(self) -> list[StudyEntry]:
        """The one used last comes first."""
        rows = self._select(
            """SELECT id, name, revision, changed, (SELECT count(*) FROM plans WHERE study = id)
            FROM studies ORDER BY used DESC, id DESC"""
        )
        return [StudyEntry(*row) for row in rows]

    def names(self, text: str) -> bool:
        """Whether any study's settings or sources hold this text."""
        return bool(self._select("SELECT 1 FROM studies WHERE instr(settings, ?)", text))

    def mark_used(self, study_id: int) -> None:
        self._change("UPDATE studies SET used = ? WHERE id = ?", time.time(), study_id)

    def load(self, study_id: int) -> tuple[Study, int]:
        """The study and its revision. It raises `DamagedStudy` if they cannot be read."""
        return self._read(lambda database: read_study(database, study_id))

    def add(self, study: Study, *, plans_from: int | None = None) -> int:
        """Saves a new study at revision 1, with another's plans and runs if one is named.

        A name that is taken gets a number.
        """

        def add(database: sqlite3.Connection) -> int:
            taken = {name for (name,) in database.execute("SELECT name FROM studies")}
            name, number = study.name, 1
            while name in taken:
                number += 1
                name = f"{study.name} ({number})"
            database.execute("INSERT INTO studies VALUES (NULL, '', 0, 0, 0, '')")
            (study_id,) = database.execute("SELECT last_insert_rowid()").fetchone()
            write_study(database, study_id, study.replace(name=name), 0)
            for table, columns in _BELONGINGS.items():
                database.execute(
                    f"INSERT INTO {table} SELECT ?, {columns} FROM {table} WHERE study = ?",
                    (study_id, plans_from),
                )
            return study_id

        return self._write(add)

    def save(self, study_id: int, study: Study, revision: int) -> int:
        """Replaces that revision and returns the next, or raises `Conflict`."""
        self._write(lambda database: write_study(database, study_id, study, revision))
        return revision + 1

    def rename(self, study_id: int, name: str) -> None:
        def rename(database: sqlite3.Connection) -> None:
            study, revision = read_study(database, study_id)
            write_study(database, study_id, study.replace(name=_checked(name)), revision)

        self._write(rename)

    def duplicate(self, study_id: int) -> int:
        study, _ = self.load(study_id)
        return self.add(study.replace(name=f"{study.name} (copy)"), plans_from=study_id)

    def delete(self, study_id: int) -> None:
        self._change("DELETE FROM studies WHERE id = ?", study_id)

    def plans(self, study_id: int) -> list[KeptPlan]:
        """In the order in which they were kept. One whose sites are damaged is left out."""
        return [plan for plan in self._plans(study_id).values() if plan is not None]

    def damaged_plans(self, study_id: int) -> list[str]:
        """The names of those that `plans` leaves out."""
        return [name for name, plan in self._plans(study_id).items() if plan is None]

    def _plans(self, study_id: int) -> dict[str, KeptPlan | None]:
        query = f"SELECT {_BELONGINGS['plans']} FROM plans WHERE study = ? ORDER BY kept, rowid"
        return {row[0]: _kept_plan(*row) for row in self._select(query, study_id)}

    def keep_plan(
        self,
        study_id: int,
        name: str,
        open_sites: Iterable[str],
        fingerprint: str,
        result: Result | None = None,
    ) -> None:
        body = _stored.to_json(result.to_dict()) if result else None
        rest = (_stored.to_json(sorted(open_sites)), fingerprint, time.time(), body)
        self._write(
            lambda database: database.execute(
                "INSERT INTO plans VALUES (?, ?, ?, ?, ?, ?)",
                (study_id, _free_plan_name(database, study_id, name), *rest),
            )
        )

    def rename_plan(self, study_id: int, name: str, new_name: str) -> None:
        if new_name.strip() == name:
            return
        self._write(
            lambda database: database.execute(
                "UPDATE plans SET name = ? WHERE study = ? AND name = ?",
                (_free_plan_name(database, study_id, new_name), study_id, name),
            )
        )

    def delete_plan(self, study_id: int, name: str) -> None:
        self._change("DELETE FROM plans WHERE study = ? AND name = ?", study_id, name)

    def save_run(self, study_id: int, run: SavedRun) -> None:
        """Keeps the latest few runs of each kind. A deleted study's run is dropped."""
        body = packed(run.value)

        def save(database: sqlite3.Connection) -> None:
            database.execute(
                "INSERT OR REPLACE INTO runs SELECT id, ?, ?, ?, ?, ?, ? FROM studies WHERE id = ?",
                (run.kind, run.fingerprint, run.format, run.finished, run.stopped, body, study_id),
            )
            database.execute(
                """DELETE FROM runs WHERE rowid IN (SELECT rowid FROM runs
                    WHERE study = ? AND kind = ? ORDER BY finished DESC LIMIT -1 OFFSET ?)""",
                (study_id, run.kind, RUNS_KEPT_PER_KIND),
            )

        self._write(save)

    def run(self, study_id: int, kind: str, fingerprint: str, newest: int = 1) -> SavedRun | None:
        """The run with this fingerprint, or else the latest of its kind."""
        rows = self._select(
            """SELECT fingerprint, format, finished, stopped, body FROM runs WHERE rowid = (
                SELECT rowid FROM runs WHERE study = ? AND kind = ?
                ORDER BY fingerprint = ? DESC, finished DESC LIMIT 1)""",
            *(study_id, kind, fingerprint),
        )
        if not rows:
            return None
        found, version, finished, stopped, body = rows[0]
        check_format(f"The saved {kind} run", version, newest)
        try:
            return SavedRun(kind, found, version, finished, bool(stopped), unpacked(body))
        except UNREADABLE:
            raise InputError(f"The saved {kind} run is damaged. Run it again.") from None

    def run_counts(self, study_id: int) -> dict[str, int]:
        query = "SELECT kind, count(*) FROM runs WHERE study = ? GROUP BY kind"
        return dict(self._select(query, study_id))


def _kept_plan(
    name: str, sites: str, fingerprint: str, kept: float, result: str | None
) -> KeptPlan | None:
    plan = None
    with suppress(*UNREADABLE):
        # The sites are the plan. Its figures can be found again if they are damaged.
        plan = KeptPlan(name, tuple(map(str, json.loads(sites))), fingerprint, kept, None)
        plan = replace(plan, result=result_from_dict(json.loads(result)) if result else None)
    return plan


def _checked(name: str) -> str:
    if not name.strip():
        raise InputError("The name is blank. Enter a name.")
    return name.strip()


def _free_plan_name(database: sqlite3.Connection, study_id: int, name: str) -> str:
    require_study(database, study_id)
    name = _checked(name)
    query = "SELECT 1 FROM plans WHERE study = ? AND name = ?"
    if database.execute(query, (study_id, name)).fetchone():
        raise InputError(f"This study already has a plan named {name!r}. Choose another name.")
    return name

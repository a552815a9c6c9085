"""Results that follow from a study alone, kept while that study is the one in hand."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from typing import TypeVar

from drbp.study._study import TABLES, Study

_Result = TypeVar("_Result")


def for_latest_study(compute: Callable[[Study], _Result]) -> Callable[[Study], _Result]:
    """One page asks for the same study's market many times, so the last answer is kept. It can be
    large, and goes when its study does."""
    latest: weakref.WeakKeyDictionary[Study, tuple[Study, _Result]] = weakref.WeakKeyDictionary()

    @functools.wraps(compute)
    def remembering(study: Study) -> _Result:
        found = latest.get(study)
        # A table is meant to be read-only, but an edit in place must not bring back an old answer.
        if found is None or not _same_tables(study, found[0]):
            latest.clear()
            found = latest[study] = study.replace(), compute(study)
        return found[1]

    return remembering


def _same_tables(study: Study, snapshot: Study) -> bool:
    tables = ((getattr(study, name), getattr(snapshot, name)) for name in TABLES)
    return all(table is None or table.equals(old) for table, old in tables)

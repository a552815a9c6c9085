import sqlite3
from contextlib import contextmanager

import pytest

from drbp.storage import _file


@contextmanager
def bad_disk(kind="read-only"):
    """Real SQLite errors, which file permissions would not give a test that runs as root."""
    connect = sqlite3.connect

    def hampered(target, **options):
        if target == ":memory:":
            return connect(target, **options)
        if kind == "read-only":
            return connect(f"{target.as_uri()}?mode=ro", uri=True, **options)
        database = connect(target, **options)
        database.execute("PRAGMA max_page_count = 1")
        return database

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_file.sqlite3, "connect", hampered)
        yield

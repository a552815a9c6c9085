"""One thing that looks wrong in a study."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from drbp.reading.parsing import listing
from drbp.study import Study, display_names


@dataclass(frozen=True)
class Advice:
    """`fixes` has, under a short label for each, a function that gives the mended study."""

    message: str
    fixes: dict[str, Callable[[], Study]] = field(default_factory=dict)


def named(study: Study, ids: pd.Index | list[str]) -> str:
    names = display_names(study)
    return listing([names.get(key, key) for key in ids], 4)

"""The choice of demand to test on, with an uploaded file that survives a page switch."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from drbp._errors import InputError
from drbp.reading import Source, read_scenarios
from drbp.study import Study
from drbp.ui._state import study_key
from drbp.ui._text import counted, escape_markdown, show_problems
from drbp.ui.analysis._frame import Analysis

_CHOICES = {
    "correlated": (
        "Like your estimate",
        "Random demand with the study's averages, spreads and correlations.",
    ),
    "history": ("Your history, resampled", "Periods drawn at random from the study's own history."),
    "uniform": ("Uniform", "Each place on its own, anywhere between its bounds, as in the paper."),
    "shifted-uniform": (
        "Shifted uniform",
        "The paper's test of a wrong average: the top tenth of each range is cut off.",
    ),
    "truncated-normal": (
        "Truncated normal",
        "The paper's test of a wrong shape: a bell curve between the bounds.",
    ),
    "file": ("A file of yours", "One row per period and one column per place, like the history."),
}


@dataclass(frozen=True)
class TestDemand:
    """A distribution or a file's scenarios; neither while the file is missing or faulty."""

    distribution: str | None
    scenarios: pd.DataFrame | None = None
    digest: str | None = None

    @property
    def is_missing(self) -> bool:
        return self.distribution is None and self.scenarios is None


def choose_test_demand(analysis: Analysis, study: Study, default: str) -> TestDemand:
    offered = [name for name in _CHOICES if name != "history" or study.demand is not None]
    name = st.selectbox(
        "Demand to test on",
        offered,
        format_func=lambda name: _CHOICES[name][0],
        **analysis.field("test", default, offered.__contains__),
    )
    st.caption(_CHOICES[name][1])
    if name != "file":
        return TestDemand(name)

    kept = f"test-scenarios-{study_key()}"
    upload = st.file_uploader("Scenarios", ["csv", "tsv", "txt", "xlsx"], key=f"upload-{kept}")
    try:
        if upload is not None:
            st.session_state[kept] = Source(upload.name, upload.getvalue())
        if (source := st.session_state.get(kept)) is None:
            return TestDemand(None)
        scenarios = read_scenarios(study, source)
    except InputError as error:
        show_problems(error.problems)
        return TestDemand(None)
    st.caption(f"Using {escape_markdown(source.name)}: {counted(len(scenarios), 'period')}.")
    return TestDemand(None, scenarios, hashlib.sha256(source.content).hexdigest())

"""Users' text made safe to show, and the number formats."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable

import streamlit as st

from drbp.display import counted as counted
from drbp.display import format_gap as format_gap
from drbp.display import format_number as format_number
from drbp.display import format_percent as format_percent
from drbp.display import format_seconds as format_seconds
from drbp.display import store_list as store_list

_WORD_JOINER = "\u2060"
# Streamlit finds links, icons, emoji and arrows in text after escapes have been resolved.
_READ_AFTER_ESCAPES = re.compile(
    r"(?<=:)(?=[\w/+-])(?!\d\d\b)|(?<=\w)(?=@)|(?<=www)(?=\.)|(?<=[-<>~])(?=[->=])", re.IGNORECASE
)


def escape_markdown(text: object) -> str:
    """For anything that Streamlit reads as Markdown: text, labels, metrics, alerts and help."""
    line = _READ_AFTER_ESCAPES.sub(_WORD_JOINER, " ".join(str(text).split()))
    return re.sub(r"([!#$&()*+\-:<=>\[\\\]^_`{|}~]|(?<=\d)\.(?= |$))", r"\\\1", line)


def escape_plotly(text: object) -> str:
    """For plotly's labels, which read HTML, `$` as mathematics and `%{}` as a template."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def show_problems(problems: Iterable[str]) -> None:
    """One error box that lists all of an `InputError`'s problems."""
    lines = [escape_markdown(problem) for problem in problems]
    st.error(lines[0] if len(lines) == 1 else "\n".join(f"- {line}" for line in lines))

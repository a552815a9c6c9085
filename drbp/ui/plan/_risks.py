"""What the guarantee covers, and what is at stake in the rival's reply."""

from __future__ import annotations

import math
from typing import Any

import streamlit as st

from drbp.analysis import Risks as Risks
from drbp.analysis import assess_risks, risks_are_quick
from drbp.display import Units, palette, profit_label
from drbp.export import bounds_text, reply_story
from drbp.study import Study, display_names
from drbp.ui._charts import show_chart
from drbp.ui._jobs import Job
from drbp.ui._text import escape_markdown, escape_plotly, store_list
from drbp.ui.plan._follow_up import follow_up, known_answer
from drbp.ui.plan._solved import Solved

_COLOURS = {"demand": palette.WORST_CASE, "choice": palette.SERIES[1], "reply": palette.REPLY}


def known_risks(study: Study, solved: Solved) -> Risks | None:
    found = None if risks_are_quick(study) else known_answer("plan-risks", solved)
    return Risks.from_dict(found) if found else None


def _assessed(study: Study, solved: Solved) -> Risks | None:
    """None while they are being worked out."""
    result, options = solved.result, solved.options
    if risks_are_quick(study):
        return assess_risks(study, result)

    def work(job: Job) -> dict[str, Any]:
        job.time_limit = options.time_limit
        job.publish(text="Weighing each risk")
        return assess_risks(
            study, result, time_limit=options.time_limit, solver=options.solver, stop=job.stop
        ).to_dict()

    ask = "Weigh the risks" if result.status == "stopped" else None
    found = follow_up("plan-risks", study, solved, work, ask=ask)
    return Risks.from_dict(found) if found else None


def show_reply(study: Study, solved: Solved) -> Risks | None:
    """Where the rival would open, and the cost of ignoring that and of guarding against it."""
    result = solved.result
    names = escape_markdown(store_list(result.rival_reply, display_names(study)))
    worst = "worst reply" if result.status == "optimal" else "worst reply found"
    st.markdown(
        f"**The rival's {worst} is to open {names}.**"
        if result.rival_reply
        else "**No reply was found that hurts this plan.**"
    )
    if (risks := _assessed(study, solved)) is not None:
        st.markdown(escape_markdown(" ".join(reply_story(study, risks))))
    return risks


def show_guarantee(study: Study, solved: Solved, risks: Risks | None) -> None:
    """`risks` are those that `show_reply` found, for a study with a reply."""
    st.subheader("What the guarantee covers", anchor=False)
    if (risks := risks if study.rival_openings else _assessed(study, solved)) is None:
        return
    if len(risks.steps) > 1:
        _chart(study, solved, risks)
    if len(risks.steps) > 2:
        st.caption("Each risk comes on top of those above it, so its cost depends on that order.")
    uncovered = "\n".join(f"- {escape_markdown(text)}" for text in risks.uncovered)
    st.markdown(f"**It does not cover:**\n{uncovered}")


def _chart(study: Study, solved: Solved, risks: Risks) -> None:
    """A bar for each end, and between them the fall that each risk causes."""
    import plotly.graph_objects as go

    units, (average, *steps) = Units.of(study), risks.steps
    level = average.level.low
    bars = [(average.label, 0.0, level, units.money(level), palette.CANDIDATE)]
    for step in steps:
        cost = "costs nothing" if step.cost.high == 0 else f"costs {bounds_text(step.cost, study)}"
        floor = step.level.low if math.isfinite(step.level.low) else level
        bars.append((step.label, floor, level - floor, cost, _COLOURS[step.key]))
        level = floor
    bars.append((profit_label(solved.result.method), 0.0, level, units.money(level), palette.OURS))
    labels, bases, lengths, texts, colours = zip(*bars, strict=True)
    ends = [
        end for base, length in zip(bases, lengths, strict=True) for end in (base, base + length)
    ]
    figure = go.Figure(
        go.Bar(
            y=labels,
            x=lengths,
            base=bases,
            orientation="h",
            marker_color=colours,
            text=[escape_plotly(text) for text in texts],
            textposition="outside",
            cliponaxis=False,
            hoverinfo="skip",
        )
    )
    room = 0.3 * (max(ends) - min(ends))
    figure.update_yaxes(autorange="reversed")
    figure.update_xaxes(
        title=escape_plotly(units.heading("Profit", "money")),
        tickformat=",~r",
        range=[min(ends) - room * (min(ends) < 0), max(ends) + room],
    )
    show_chart(figure, "guarantee", height=90 + 38 * len(bars))

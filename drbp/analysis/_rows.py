"""The rows of each analysis. They are plain dictionaries, with these keys and types."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict

from drbp.market import Status

Row = Mapping[str, Any]
"""Any of the rows below, or one read back from JSON."""


class SweepOutcome(TypedDict):
    """The best plan at one point. A point that failed has an `error` and no numbers."""

    profit: float | None
    open: list[str] | None
    ceiling: float | None
    gap: float | None
    status: Status | Literal["failed"]
    error: NotRequired[str]
    rival_reply: NotRequired[list[str]]


class SweepRow(SweepOutcome):
    """One point of a sweep. Any other swept value is under its own name."""

    gamma1: float
    gamma2: float


class ComparisonRow(TypedDict):
    """One plan, valued as by `evaluate` and then simulated.

    `percentiles` is its profit at each whole percentile from 0 to 100. `closed` and
    `rival_reply` are there where the study has existing stores, or a rival that replies.
    """

    name: str
    open: list[str]
    cost: float
    profit: float
    ceiling: float
    status: Status
    profit_at_average: float
    mean: float
    loss_chance: float
    worst_5_percent: float
    unserved: float
    share: float
    percentiles: list[float]
    closed: NotRequired[list[str]]
    rival_reply: NotRequired[list[str]]


class ExperimentRow(TypedDict):
    """The plan made from one training sample, and its mean profit on each test set."""

    model: str
    gamma1: float | None
    gamma2: float | None
    size: int
    repeat: int
    open: list[str]
    promised: float
    status: Status
    mean: float
    means: list[float]


class ExperimentSummary(TypedDict):
    """One way of planning at one training size, over all its samples."""

    model: str
    size: int
    samples: int
    plans: int
    promised: float
    earned: float
    deviation: float
    least: float
    promises_kept: int


class GammaRow(TypedDict):
    """One level of caution: its tests, then its `profit` and plan on the whole history."""

    gamma1: float
    gamma2: float
    held: int
    tests: int
    promised: float
    realised: float
    profit: float | None
    open: list[str] | None

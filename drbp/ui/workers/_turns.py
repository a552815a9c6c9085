"""Whose turn it is.

Nobody knows beforehand how long a task takes, so each new one starts at once, on trial. Most end
within it. One that does not goes on if there is room, and otherwise stops, waits for its turn and
starts again. It is not paused, because its time limit would run on meanwhile.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

TRIAL_SECONDS = 4.0
# An analysis that has handed out its parts needs no core, but its process still takes memory.
_ANALYSES_PER_CORE = 4


@dataclass(eq=False)
class Task:
    """A pickled function of a `Channel`, and how far it has got.

    Attributes:
        owner: Whose share of the cores it uses.
        on_end: Gets the pickled value, or None, and the problems that kept it from having one.
        on_report: Gets what the function reports.
        background: Whether it runs at low priority.
        parent: The task that this is a part of.
        started: When its present attempt began, or None while it waits.
        stop_asked: When its owner asked it to stop.
        making_way: Whether it was asked to stop in order to start again later.
        so_far: What it returned then, which is its value if it is stopped while it waits.
    """

    owner: Hashable
    function: bytes
    on_end: Callable[[bytes | None, tuple[str, ...]], None]
    on_report: Callable[[Any], None] = lambda report: None
    background: bool = False
    parent: Task | None = None
    on_trial: bool = True
    parts: list[Task] = field(default_factory=list)
    started: float | None = None
    stop_asked: float | None = None
    making_way: bool = False
    so_far: bytes | None = None


class Turns:
    """The tasks that have not ended, in the order in which they came."""

    def __init__(self, cores: int) -> None:
        self.cores = cores
        self.tasks: list[Task] = []
        self._last_turn: dict[Hashable, float] = {}
        # They go first, and have one more place, as someone moving a slider would wish.
        self._quick: set[Hashable] = set()

    def due(self) -> list[Task]:
        """The waiting tasks that may start now, the most deserving first."""
        waiting = [task for task in self.tasks if task.started is None]
        trials = Counter(t.owner for t in self.tasks if t.on_trial and t.started is not None)
        running, wholes = self._running(), self._wholes()
        due = []
        while waiting:
            task = min(waiting, key=lambda task: self._rank(task, trials, running))
            waiting.remove(task)
            if task.on_trial:
                if trials.total() < self.cores + self.is_quick(task):
                    trials[task.owner] += 1
                    due.append(task)
            elif self._has_room(task, running, wholes):
                running[task.owner] += 1
                wholes += task.parent is None
                due.append(task)
        return due

    def is_quick(self, task: Task) -> bool:
        """Whether the task is new, and its owner's last one ended on trial."""
        return task.on_trial and task.owner in self._quick

    def is_crowded(self) -> bool:
        """Whether there are more new tasks than can be on trial at once."""
        return sum(task.on_trial for task in self.tasks) > self.cores

    def start(self, task: Task, now: float) -> None:
        task.started = self._last_turn[task.owner] = now

    def remove(self, task: Task) -> None:
        self.tasks.remove(task)
        if task.parent is not None:
            task.parent.parts.remove(task)
        elif not task.on_trial:
            self._quick.discard(task.owner)
        elif task.stop_asked is None:
            self._quick.add(task.owner)
        if not any(other.owner == task.owner for other in self.tasks):
            self._last_turn.pop(task.owner, None)

    def may_go_on(self, task: Task, *, needs_core: bool = True) -> bool:
        """Whether a task at the end of its trial has room, without passing anyone who waits."""
        if not needs_core:
            return self._wholes() < _ANALYSES_PER_CORE * self.cores
        running = self._running()
        running.update(other.owner for other in self.due() if not other.on_trial)
        return self._has_room(task, running, self._wholes())

    def ahead_of(self, task: Task) -> int | None:
        """How many others wait in front, or None if the task or a part of it has its turn."""
        pieces = task.parts or [task]
        due = self.due()
        if task not in self.tasks or any(p.started is not None or p in due for p in pieces):
            return None
        running = self._running()
        line = [t for t in self.tasks if t.started is None and t.on_trial == pieces[0].on_trial]
        line.sort(key=lambda other: self._rank(other, Counter(), running))
        return len({other.owner for other in line[: line.index(pieces[0])]} - {task.owner})

    def _running(self) -> Counter[Hashable]:
        """The cores that each owner holds, trials aside."""
        return Counter(
            task.owner
            for task in self.tasks
            if task.started is not None and not task.on_trial and not task.parts
        )

    def _wholes(self) -> int:
        return sum(
            task.started is not None and not task.on_trial and task.parent is None
            for task in self.tasks
        )

    def _has_room(self, task: Task, running: Counter[Hashable], wholes: int) -> bool:
        if task.parent is None and wholes >= _ANALYSES_PER_CORE * self.cores:
            return False
        # An owner with nothing running shares a core, so that no one owner can shut out the rest.
        return running.total() < (self.cores if running[task.owner] else 2 * self.cores)

    def _rank(
        self, task: Task, trials: Counter[Hashable], running: Counter[Hashable]
    ) -> tuple[bool, int, bool, float]:
        held = (trials if task.on_trial else running)[task.owner]
        return (
            not task.on_trial,
            held,
            not self.is_quick(task),
            self._last_turn.get(task.owner, 0.0),
        )

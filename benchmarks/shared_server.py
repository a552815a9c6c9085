"""How long a visitor waits for the Plan page, alone and while ten others run long solves.

python -m benchmarks.shared_server [--repeats 15]

Each visitor is a connection that speaks Streamlit's protocol and polls as a browser does. Real
browsers would compete with the server for this machine's cores, which they do not on a real host.
The idle times are taken before the ten solves and after them.
"""

from __future__ import annotations

import argparse
import secrets
import statistics
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from unittest import mock

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import drbp
from benchmarks.markets import country
from benchmarks.measure import verdict
from drbp.storage import SavedWork
from tests.browser.harness import serve

TARGET = 2.0
_OTHERS = 10
_PATIENCE_SECONDS = 120


class Tab:
    """`elements` has, by type, what the latest run of the page or of a fragment drew."""

    def __init__(self, url: str, study: drbp.Study, stack: ExitStack) -> None:
        secret = secrets.token_hex(32)
        SavedWork.of(secret).add(study)
        self._socket = stack.enter_context(
            connect(
                f"{url.replace('http', 'ws')}/_stcore/stream",
                additional_headers={"Cookie": f"drbp_visitor={secret}"},
                max_size=None,
                proxy=None,
            )
        )
        self.elements: dict[str, list[Any]] = {}
        self._polling = ForwardMsg().auto_rerun

    def run(self, fragment: str = "", **widget: Any) -> None:
        """Asks for a run, with this widget's new state, and waits for its end."""
        request = BackMsg()
        request.rerun_script.fragment_id = fragment
        request.rerun_script.is_auto_rerun = bool(fragment)
        if widget:
            request.rerun_script.widget_states.widgets.add(**widget)
        self._socket.send(request.SerializeToString())
        elements = defaultdict(list)
        while True:
            reply = ForwardMsg.FromString(self._socket.recv(_PATIENCE_SECONDS, decode=False))
            if reply.HasField("auto_rerun"):
                self._polling = reply.auto_rerun
            elif kind := reply.delta.new_element.WhichOneof("type"):
                elements[kind].append(getattr(reply.delta.new_element, kind))
            elif reply.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                elements.clear()
            elif reply.HasField("script_finished"):
                assert not elements["exception"], elements["exception"]
                self.elements = elements
                return

    def poll(self) -> bool:
        """Waits as a browser would, and asks for progress. It is False if none is shown."""
        if not self.elements["progress"]:
            return False
        time.sleep(self._polling.interval)
        self.run(self._polling.fragment_id)
        return True

    def settle(self) -> None:
        while self.poll():
            pass

    def move_slider(self, label: str, value: float) -> None:
        slider = next(slider for slider in self.elements["slider"] if label in slider.label)
        self.run(id=slider.id, double_array_value={"data": [value]})
        self.settle()


def _watch(tab: Tab, leave: threading.Event, states: list[str]) -> None:
    """Solves until told to leave, and notes what the page said by then."""
    with suppress(ConnectionClosed):
        tab.run()
        while not leave.is_set() and tab.poll():
            pass
        states.append(tab.elements["progress"][0].text if tab.elements["progress"] else "")
        for button in tab.elements["button"]:
            if button.label == "Stop":
                tab.run(id=button.id, trigger_value=True)
        tab.settle()


def _times(tab: Tab, gammas: list[float], repeats: int) -> list[tuple[float, float]]:
    """The seconds to draw the page again, and to show the plan for a gamma not yet solved."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        tab.run()
        drawn, before = time.perf_counter(), tab.elements["metric"][0].body
        tab.move_slider("γ₁", gammas.pop())
        assert tab.elements["metric"][0].body != before, "the page did not solve by itself"
        times.append((drawn - start, time.perf_counter() - drawn))
        time.sleep(0.3)
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, choices=range(1, 31), default=15)
    repeats = parser.parse_args().repeats
    gammas = [0.005 * step for step in range(1, 4 * repeats + 4)]
    leave, states = threading.Event(), list[str]()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(serve(folder, shared=True))
        stack.enter_context(mock.patch.dict("os.environ", DRBP_DATA_DIR=str(server.data)))
        visitor = Tab(server.url, drbp.load_study("north-carolina"), stack)
        visitor.run()
        visitor.settle()
        _times(visitor, gammas, 3)
        idle = _times(visitor, gammas, repeats)

        others = [Tab(server.url, country(seed, capacity=1.2), stack) for seed in range(_OTHERS)]
        threads = [threading.Thread(target=_watch, args=(tab, leave, states)) for tab in others]
        for thread in threads:
            thread.start()
        rush = _times(visitor, gammas, repeats)
        busy = _times(visitor, gammas, repeats)
        leave.set()
        for thread in threads:
            thread.join()
        idle += _times(visitor, gammas, repeats)

    waiting = sum(state.startswith("Waiting") for state in states)
    solving = sum(map(bool, states)) - waiting
    print(f"At the end, {solving} of the {_OTHERS} solves had a turn and {waiting} were waiting.\n")
    rows = [["Seconds", "Idle", "As the ten start", "Slowest then", "While they run", "Ratio"]]
    ratios = []
    for column, action in enumerate(("Draw the page", "Move a slider, and solve")):
        alone, first, crowded = (
            statistics.median(row[column] for row in times) for times in (idle, rush, busy)
        )
        ratios.append(crowded / alone)
        seconds = (alone, first, max(row[column] for row in rush), crowded)
        rows.append([action, *(f"{value:.3f}" for value in seconds), f"{ratios[-1]:.2f}"])
    return verdict(rows, max(ratios) <= TARGET and solving + waiting == _OTHERS)


if __name__ == "__main__":
    sys.exit(main())

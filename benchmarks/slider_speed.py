"""How long the Plan page takes to settle after a slider moves, against release 96f14ef.

python -m benchmarks.slider_speed [--baseline FOLDER] [--moves 6]

Both dashboards run at once and take turns in one Chromium. Every move is to a value not yet solved.
The time runs from the key press to the last change on the page or its map, once the new figures
are shown and the script has ended. The release needs folium and streamlit-folium installed.
"""

from __future__ import annotations

import argparse
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.measure import verdict

RELEASE = "96f14ef"
TARGET = 3.0
_HERE = Path(__file__).resolve().parents[1]
_STUDIES = {
    "north-carolina": "north-carolina",
    "country-1000": str(_HERE.parent / "shared" / "studies" / "country-1000"),
}
_MOVES = (("γ₁", "ArrowRight"), ("Most stores", "ArrowLeft"))
_QUIET_MS = 700
_ADD_STUDY = """
import sys, drbp
try:
    from drbp.storage import SavedWork
except ImportError:
    from drbp.files._saved import SavedWork
SavedWork.of().add(drbp.load_study(sys.argv[1]))
"""
# The time of a change is taken at the next frame, so that it includes laying the change out.
_WATCH = """
addEventListener("keydown", () => (top.pressed = Date.now()), true);
new MutationObserver(() => requestAnimationFrame(() => (top.changed = Date.now())))
  .observe(document, { subtree: true, childList: true, characterData: true });
"""
_SETTLED = """([before, quiet]) => {
  const figure = document.querySelector('[data-testid="stMetricValue"]')?.innerText;
  const busy = document.querySelector(
    '[data-test-script-state="running"], [data-testid="stProgress"]');
  const answered = figure !== before || document.body.innerText.includes("This plan is stale");
  return figure && answered && !busy && Date.now() - top.changed > quiet;
}"""


@contextmanager
def _dashboard(tree: Path, data: Path) -> Iterator[tuple[str, dict[str, str]]]:
    """Its address, and the environment in which its saved work is found."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {**os.environ, "PYTHONPATH": str(tree), "DRBP_DATA_DIR": str(data)}
    command = [sys.executable, "-m", "drbp", "app", "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, cwd=tree, env=environment, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", environment
        finally:
            server.terminate()


def _move(page: Page, label: str, key: str) -> float:
    before = page.get_by_test_id("stMetricValue").first.inner_text()
    page.get_by_test_id("stSlider").filter(has_text=label).get_by_role("slider").press(key)
    page.wait_for_function(_SETTLED, arg=[before, _QUIET_MS], polling=200)
    if page.get_by_text("This plan is stale").count():
        sys.exit("This machine is too busy: the page stopped solving by itself.")
    return float(page.evaluate("changed - pressed")) / 1000


def _compare(trees: list[Path], folder: Path, moves: int) -> dict[str, list[list[float]]]:
    """For each study and each tree, the seconds of each move."""
    chromium = os.environ.get("DRBP_CHROMIUM") or shutil.which("chromium")
    seconds = {}
    with ExitStack() as stack:
        servers = [
            stack.enter_context(_dashboard(tree, folder / f"data-{number}"))
            for number, tree in enumerate(trees)
        ]
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=chromium,
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        for name, study in _STUDIES.items():
            if study != name and not Path(study).is_dir():
                print(f"Skipping {name}: it is not at ../shared.", file=sys.stderr)
                continue
            pages = []
            for tree, (address, environment) in zip(trees, servers, strict=True):
                adding = [sys.executable, "-c", _ADD_STUDY, study]
                subprocess.run(adding, cwd=tree, env=environment, check=True)
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(120_000)
                page.add_init_script(_WATCH)
                page.goto(address)
                page.locator("iframe").first.content_frame.locator(".drbp-open").first.wait_for()
                _move(page, *_MOVES[0])  # The first move also loads code.
                pages.append(page)
            turns = [[_move(page, *_MOVES[move % 2]) for page in pages] for move in range(moves)]
            seconds[name] = [list(times) for times in zip(*turns, strict=True)]
            for page in pages:
                page.close()
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, help=f"a folder that holds {RELEASE}")
    parser.add_argument("--moves", type=int, choices=range(1, 9), default=6)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, baseline = Path(name), options.baseline
        if baseline is None:
            archive, baseline = folder / "release.tar", folder / "release"
            subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=_HERE, check=True)
            shutil.unpack_archive(archive, baseline)
        seconds = _compare([baseline.resolve(), _HERE], folder, options.moves)
    rows, ratios = [["Study", f"{RELEASE} (s)", "Now (s)", "Times as fast"]], []
    for study, times in seconds.items():
        before, now = map(statistics.median, times)
        ratios.append(before / now)
        rows.append([study, f"{before:.2f}", f"{now:.2f}", f"{before / now:.1f}"])
    return verdict(rows, min(ratios) >= TARGET)


if __name__ == "__main__":
    sys.exit(main())

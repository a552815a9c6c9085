"""A real dashboard server on loopback, and the steps that browser tests share."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import expect

from drbp.storage._saved import SavedWork

_LAUNCH = (
    "import sys; from drbp.ui._launch import run_app; "
    "sys.exit(run_app(int(sys.argv[1]), browser=False, shared=sys.argv[2] == 'True'))"
)


@dataclass
class Server:
    url: str
    data: Path
    process: subprocess.Popen

    @property
    def work(self):
        """The local user's saved work. The study added last is the one that a new tab opens."""
        return SavedWork(self.data / "work.sqlite3")


@contextmanager
def serve(folder, shared=False):
    """Starts the dashboard as `drbp app` does, from `folder`, and keeps its data there."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    log = folder / "server.log"
    environment = {**os.environ, "DRBP_DATA_DIR": str(folder / "data"), "DRBP_SHARED": ""}
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-c", _LAUNCH, str(port), str(shared)],
            cwd=folder,
            env=environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        deadline = time.monotonic() + 90
        while not _listens(port):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield Server(f"http://127.0.0.1:{port}", folder / "data", process)
    finally:
        process.terminate()
        process.wait(30)


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def settle(page):
    """Waits until the page's script has run, and checks that it raised nothing."""
    app = page.get_by_test_id("stApp")
    expect(app).to_have_attribute("data-test-connection-state", "CONNECTED")
    page.wait_for_timeout(300)
    expect(app).to_have_attribute("data-test-script-state", "notRunning")
    raised = page.get_by_test_id("stException").all_inner_texts()
    assert not raised, "\n".join(raised)


def visit(page, path=""):
    """Opens a page by its address, such as "data"."""
    page.goto(f"/{path}")
    expect(page.get_by_test_id("stTopNavLink").first).to_be_attached()
    settle(page)


def switch_to(page, title):
    """Follows the menu, which keeps the session."""
    page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click()
    expect(page).to_have_title(f"{title} · drbp")
    settle(page)


def map_frame(page, index=0):
    """Inside it: .drbp-open, .drbp-candidate, .drbp-rival, .drbp-place and .drbp-flow."""
    return page.locator('iframe[title*="drbp.ui"]').nth(index).content_frame


def metric(page, label):
    """The value under a metric's label."""
    return page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")


def press_slider(page, label, key):
    """Moves a slider with a key, such as "End" or "ArrowLeft"."""
    page.get_by_test_id("stSlider").filter(has_text=label).get_by_role("slider").press(key)


def download_plan(page, label):
    """The content of the Plan page's download whose label has this text."""
    page.get_by_test_id("stPopoverButton").filter(has_text="Download").click()
    with page.expect_download() as download:
        page.get_by_test_id("stDownloadButton").filter(has_text=label).locator("button").click()
    page.keyboard.press("Escape")
    return download.value.path().read_bytes()

"""Chromium against one loopback server. Every request to anywhere else is aborted."""

import os
import re
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.harness import serve

PATIENCE_MS = 60_000
MAP_TILE = re.compile(r"https://tile\.openstreetmap\.org/\d+/\d+/\d+\.png")


@pytest.fixture(scope="session")
def browser():
    names = (os.environ.get("DRBP_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    path = next((found for name in names if name and (found := shutil.which(name))), None)
    if path is None:
        reason = "Chromium is not on the PATH; install it, or name it in DRBP_CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # No name resolves, so not even the browser's own traffic leaves the machine.
        rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        chromium = playwright.chromium.launch(executable_path=path, args=[rules])
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def session_server(browser, tmp_path_factory):
    with serve(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def server(session_server):
    """The session's server, with no saved work. Study ids are never reused, nor are their jobs."""
    for entry in session_server.work.studies():
        session_server.work.delete(entry.id)
    return session_server


@pytest.fixture
def outside_requests():
    """The addresses beyond the server that this test's pages have asked for."""
    return []


@pytest.fixture
def new_page(browser, outside_requests):
    """Makes a tab in a browser profile of its own, which can reach only the address given.

    The test fails if the tab asks anywhere else for anything but a map tile.
    """

    def refuse(route):
        outside_requests.append(route.request.url)
        route.abort()

    with ExitStack() as stack:

        def make(url, **options):
            options = {"viewport": {"width": 1366, "height": 768}, **options}
            context = stack.enter_context(browser.new_context(base_url=url, **options))
            context.set_default_timeout(PATIENCE_MS)
            context.route(re.compile(f"^(?!{re.escape(url)}/)"), refuse)
            return context.new_page()

        yield make
    assert not [url for url in outside_requests if not MAP_TILE.fullmatch(url)]


@pytest.fixture
def page(server, new_page):
    """A blank tab at laptop size. `harness.visit(page, "data")` opens a page in it."""
    return new_page(server.url)

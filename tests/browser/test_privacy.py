from playwright.sync_api import expect

from drbp.reading import load_study
from drbp.ui._navigation import PAGES
from tests.browser.harness import metric, switch_to, visit

# The browser fetches a tab's icon itself, where no test can intercept it, so its link is watched.
_WATCH_ICONS = """
window.icons = [];
new MutationObserver(() => {
  for (const link of document.querySelectorAll("link[rel*=icon]")) window.icons.push(link.href);
}).observe(document, {subtree: true, childList: true, attributeFilter: ["href"]});
"""


def test_nothing_but_map_tiles_leaves_the_machine(server, page, outside_requests):
    server.work.add(load_study("north-carolina"))
    sockets = []
    page.on("websocket", lambda socket: sockets.append(socket.url))
    page.add_init_script(_WATCH_ICONS)
    visit(page)
    expect(metric(page, "Guaranteed average profit")).to_contain_text(",")
    for _, title, _ in PAGES[1:]:
        switch_to(page, title)

    icons = set(page.evaluate("window.icons"))
    assert icons and all(icon.startswith(("data:", server.url)) for icon in icons), icons
    assert sockets and all(url.startswith(server.url.replace("http", "ws")) for url in sockets)
    assert {url.split("/")[2] for url in outside_requests} == {"tile.openstreetmap.org"}

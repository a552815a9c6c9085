from playwright.sync_api import expect

from drbp.storage._saved import SavedWork
from tests.awkward import awkward_study
from tests.browser.harness import metric, serve, settle, switch_to, visit


def press(page, label, index=0):
    page.get_by_role("button", name=label).nth(index).click()


def rename(page, name, index=0):
    press(page, "Rename", index)
    page.get_by_role("textbox", name="New name").fill(name)
    press(page, "Save the name")
    expect(page.locator("strong", has_text=name)).to_be_visible()
    settle(page)


def test_keep_rename_duplicate_and_delete(server, page):
    server.work.add(awkward_study(name="First"))
    visit(page)
    expect(metric(page, "Guaranteed average profit")).to_have_text("280")
    page.get_by_test_id("stPopoverButton").filter(has_text="Keep").click()
    page.get_by_role("textbox", name="Name for this plan").fill("$5-$10")
    press(page, "Keep this plan")
    expect(page.get_by_text("Kept as “$5-$10”")).to_be_visible()

    switch_to(page, "Saved work")
    expect(page.get_by_text("Guaranteed average profit 280")).to_be_visible()
    rename(page, "<b>Bold</b>", index=1)
    rename(page, "Second")
    press(page, "Duplicate")
    expect(page.get_by_text("Second (copy)")).to_be_visible()
    settle(page)
    press(page, "Delete", index=1)
    press(page, "Delete for good")
    expect(page.get_by_text("Plans kept for Second (copy)")).to_be_visible()
    settle(page)
    (entry,) = server.work.studies()
    assert [plan.name for plan in server.work.plans(entry.id)] == ["<b>Bold</b>"]

    page.get_by_role("button", name="Open", exact=True).click()
    expect(metric(page, "Guaranteed average profit")).to_have_text("280")


def test_visitors_of_a_shared_server_see_only_their_own_work(new_page, tmp_path):
    SavedWork(tmp_path / "data" / "work.sqlite3").add(awkward_study(name="The host's own"))
    with serve(tmp_path, shared=True) as server:
        first, second = new_page(server.url), new_page(server.url)
        # This is also a deep link on a fresh server, which skips app.py.
        visit(first, "saved")
        expect(first.get_by_test_id("stTopNavLink").filter(has_text="Saved work")).to_be_visible()
        rename(first, "Confidential")
        visit(first, "saved")
        expect(first.get_by_text("Plans kept for Confidential")).to_be_visible()

        visit(second, "saved")
        expect(second.get_by_role("button", name="Duplicate")).to_have_count(1)
        for secret in ("Confidential", "The host's own", str(tmp_path)):
            assert secret not in second.get_by_test_id("stMain").inner_text()

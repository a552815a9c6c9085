from types import SimpleNamespace

import pytest
from streamlit.testing.v1 import AppTest

from drbp.ui import _visitors
from drbp.ui._visitors import serves_others
from tests.awkward import awkward_study

LOCAL = {"Host": "localhost:8501", "Origin": "http://localhost:8501"}


@pytest.fixture(autouse=True)
def not_forced(monkeypatch):
    monkeypatch.delenv("DRBP_SHARED", raising=False)


@pytest.mark.parametrize("address", ["127.0.0.1", "localhost", "::1"])
def test_loopback_reached_directly_is_the_local_user(address):
    assert not serves_others(address, LOCAL)
    assert not serves_others(address, {"Host": "[::1]:8501"})


@pytest.mark.parametrize("address", [None, "", "0.0.0.0", "::", "192.0.2.7", "plans.example"])
def test_any_other_address_is_shared_even_for_a_local_browser(address):
    assert serves_others(address, LOCAL)


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "plans.example"},
        {"Origin": "https://plans.example"},
        {"Origin": "null"},
        {"X-Forwarded-For": "192.0.2.7"},
    ],
)
def test_loopback_behind_a_proxy_is_shared(header):
    assert serves_others("127.0.0.1", LOCAL | header)


def test_the_variable_turns_sharing_on_but_never_off(monkeypatch):
    monkeypatch.setenv("DRBP_SHARED", "1")
    assert serves_others("127.0.0.1", LOCAL)
    monkeypatch.setenv("DRBP_SHARED", "0")
    assert serves_others("0.0.0.0", LOCAL)


def page_with_request(monkeypatch, headers):
    def script():
        import streamlit as st

        from drbp.ui._state import current_study, start_page, update_study

        start_page("Test")
        if st.button("Edit"):
            update_study(current_study().replace(gamma1=0.9))
        st.text(current_study().name)

    request = SimpleNamespace(headers=headers, cookies={})
    monkeypatch.setattr("streamlit.runtime.context._get_client_context", lambda: request)
    return AppTest.from_function(script, default_timeout=60), request


def test_a_visitor_who_reloads_mid_edit_stays_a_visitor(local_work, monkeypatch):
    local_work.add(awkward_study(name="The host's own"))
    page, request = page_with_request(monkeypatch, [("Host", "plans.example")])
    page.run()
    request.headers = []
    page.button[0].click().run()
    assert not page.exception and page.text[0].value != "The host's own"
    assert [(entry.name, entry.revision) for entry in local_work.studies()] == [
        ("The host's own", 1)
    ]


def test_a_session_whose_request_is_gone_from_the_start_opens_nothing(local_work, monkeypatch):
    local_work.add(awkward_study(name="The host's own"))
    monkeypatch.setattr(_visitors, "config", SimpleNamespace(get_option=lambda name: False))
    page, request = page_with_request(monkeypatch, [])
    assert "Reload" in page.run().error[0].value and not page.text
    request.headers = list(LOCAL.items())
    assert page.run().text[0].value == "The host's own"

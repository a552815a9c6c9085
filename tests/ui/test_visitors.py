import pytest

from drbp.ui._visitors import serves_others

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

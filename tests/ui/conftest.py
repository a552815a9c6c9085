import pytest
import streamlit as st

from drbp.storage._saved import SavedWork


@pytest.fixture
def local_work(tmp_path, monkeypatch):
    """The local user's saved work, empty, as pages under AppTest will find it."""
    monkeypatch.setenv("DRBP_DATA_DIR", str(tmp_path))
    monkeypatch.delenv("DRBP_SHARED", raising=False)
    get_option = st.get_option
    monkeypatch.setattr(
        st, "get_option", lambda name: "127.0.0.1" if name == "server.address" else get_option(name)
    )
    return SavedWork.of()

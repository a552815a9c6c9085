"""Whether the dashboard is serving other people, and which of them this is."""

from __future__ import annotations

import ipaddress
import os
import re
import secrets
from collections.abc import Mapping
from urllib.parse import urlsplit

import streamlit as st
from streamlit import config

from drbp._errors import InputError

SHARED_VARIABLE = "DRBP_SHARED"
_COOKIE = "drbp_visitor"
_VISITOR = "drbp.visitor"
_COOKIE_SECONDS = 400 * 24 * 3600
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def serves_others(address: str | None, headers: Mapping[str, str]) -> bool:
    """A host or a proxy reaches a loopback server too, so the request is looked at as well."""
    headers = {name.lower(): value for name, value in headers.items()}
    urls = [f"//{headers.get('host', 'localhost')}", headers.get("origin", "//localhost")]
    return (
        os.environ.get(SHARED_VARIABLE, "").lower() not in ("", "0", "false", "no")
        or not is_loopback(address)
        or any(name in headers for name in _PROXY_HEADERS)
        or not all(is_loopback(urlsplit(url).hostname) for url in urls)
    )


def is_shared_server() -> bool:
    """If so, a page must take no file path and no network address from the visitor."""
    return visitor() is not None


def visitor() -> str | None:
    """This browser's secret on a shared server, and None for the local user.

    It is decided once for a session, since the request is gone as soon as the browser reloads,
    while the script may still be running.
    """
    if _VISITOR not in st.session_state:
        st.session_state[_VISITOR] = _identify()
    return st.session_state[_VISITOR]


def _identify() -> str | None:
    # In this order, headers that are there prove that the cookies were read in time too.
    sent, headers = st.context.cookies.get(_COOKIE), st.context.headers.to_dict()
    # Streamlit's AppTest has no browser, and so never any headers.
    if not headers and not config.get_option("global.appTest"):
        raise InputError("The connection to this browser was lost. Reload the page.")
    if not serves_others(st.get_option("server.address"), headers):
        return None
    is_ours = isinstance(sent, str) and re.fullmatch("[0-9a-f]{64}", sent)
    return sent if is_ours else secrets.token_hex(32)


def remember_visitor() -> None:
    """The secret is a cookie and never part of the address, which people pass on."""
    if secret := visitor():
        cookie = f"{_COOKIE}={secret}; Path=/; Max-Age={_COOKIE_SECONDS}; SameSite=Lax"
        secure = "(location.protocol === 'https:' ? '; Secure' : '')"
        script = f"<script>document.cookie = '{cookie}' + {secure};</script>"
        st.html(script, unsafe_allow_javascript=True)

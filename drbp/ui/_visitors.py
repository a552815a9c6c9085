"""Whether the dashboard is serving other people, and which of them this is."""

from __future__ import annotations

import ipaddress
import os
import re
import secrets
from collections.abc import Mapping
from urllib.parse import urlsplit

import streamlit as st

SHARED_VARIABLE = "DRBP_SHARED"
_COOKIE = "drbp_visitor"
_SECRET = "drbp.visitor"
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
    return serves_others(st.get_option("server.address"), st.context.headers.to_dict())


def visitor() -> str | None:
    """This browser's secret on a shared server, and None for the local user."""
    if not is_shared_server():
        return None
    if _SECRET not in st.session_state:
        sent = st.context.cookies.get(_COOKIE)
        is_ours = isinstance(sent, str) and re.fullmatch("[0-9a-f]{64}", sent)
        st.session_state[_SECRET] = sent if is_ours else secrets.token_hex(32)
    return st.session_state[_SECRET]


def remember_visitor() -> None:
    """The secret is a cookie and never part of the address, which people pass on."""
    if secret := visitor():
        cookie = f"{_COOKIE}={secret}; Path=/; Max-Age={_COOKIE_SECONDS}; SameSite=Lax"
        secure = "(location.protocol === 'https:' ? '; Secure' : '')"
        script = f"<script>document.cookie = '{cookie}' + {secure};</script>"
        st.html(script, unsafe_allow_javascript=True)

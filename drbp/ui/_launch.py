"""Starts the dashboard's server, with the same settings in a checkout and from a wheel."""

from __future__ import annotations

import os
import signal
import subprocess
import sys

from drbp._errors import InputError
from drbp._paths import ROOT

_ENDING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]


def run_app(
    port: int | None = None, browser: bool = True, host: str = "127.0.0.1", shared: bool = False
) -> int:
    """Serves until interrupted, and returns the exit status.

    Any host but loopback is served in shared mode, whatever `shared` says.
    """
    if port is not None and not 1 <= port <= 65535:
        raise InputError(f"The port is {port}. Choose one from 1 to 65535.")

    # Streamlit reads .streamlit/config.toml beside app.py, wherever it is started from.
    command = [sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py")]
    command += [f"--server.address={host}", "--browser.gatherUsageStats=false"]
    if port is not None:
        command.append(f"--server.port={port}")
    if not browser:
        command.append("--server.headless=true")
    environment = {**os.environ, "DRBP_SHARED": "1"} if shared else None

    with subprocess.Popen(command, env=environment) as server:
        # Whatever ends this process must not leave the server holding its port.
        # A signal that is being ignored, as SIGHUP is under nohup, stays so.
        previous = {
            number: signal.signal(number, lambda *_: server.terminate())
            for number in _ENDING_SIGNALS
            if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
        }
        try:
            return 0 if -server.wait() in (0, *_ENDING_SIGNALS) else 1
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

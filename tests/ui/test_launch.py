import signal
import socket

import pytest

from drbp._errors import InputError
from drbp.ui._launch import run_app
from tests.browser.harness import serve


def test_a_port_out_of_range_is_refused():
    with pytest.raises(InputError, match="70000"):
        run_app(port=70_000)


def test_a_port_in_use_is_a_failure(capfd):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert run_app(port=port, browser=False) == 1
    assert str(port) in capfd.readouterr().err


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs SIGHUP")
def test_a_hang_up_frees_the_port(tmp_path):
    with serve(tmp_path) as server:
        server.process.send_signal(signal.SIGHUP)
        assert server.process.wait(60) == 0
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2])))

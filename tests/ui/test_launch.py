import socket

import pytest

from drbp._errors import InputError
from drbp.ui._launch import run_app


def test_a_port_out_of_range_is_refused():
    with pytest.raises(InputError, match="70000"):
        run_app(port=70_000)


def test_a_port_in_use_is_a_failure(capfd):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert run_app(port=port, browser=False) == 1
    assert str(port) in capfd.readouterr().err
